// Starting jobs, and watching one.

import { computed, reactive, ref, watch } from "./lib/vue.js";
import { listErrors, lookUp, showResult, startJob, state, steerJob } from "./state.js";
import { currentJob, formatNumber, formatTime, hasResult, nameJob, nameState, spell } from "./words.js";

const VARIED = { "limits.yield": "Limit on yield", "limits.buckling": "Limit on buckling", "limits.displacement": "Limit on deflection", "design.volume_fraction": "Share of the volume" };
const ESTIMATES = { run_minutes: "Whole run, minutes", optimize_minutes: "Design, minutes", verify_minutes: "Real part, minutes", optimize_gigabytes: "Design, gigabytes", verify_gigabytes: "Real part, gigabytes", cells: "Cells", load_cases: "Load cases" };

// Of a figure's course, in a box of 100 by 20.
function trace(values) {
  const known = (values ?? []).filter((value) => value > 0).map(Math.log);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  return known.map((value, n) => `${(100 * n) / (known.length - 1 || 1)},${19 - (18 * (value - low)) / (high - low || 1)}`).join(" ");
}

const Job = {
  props: ["job"],
  setup(props) {
    // The time left follows from the pace since this count was first seen.
    const first = ref(null);
    const left = ref(null);
    watch(
      () => props.job,
      ({ count, seconds, path, stage }) => {
        const subject = count && [path, stage, count.event].join();
        if (subject !== first.value?.subject || count?.number < first.value?.number) first.value = { subject, number: count?.number, seconds };
        const steps = count?.number - first.value.number;
        left.value = steps > 0 ? ((seconds - first.value.seconds) / steps) * Math.max(count.planned - count.number, 0) : null;
      },
      { immediate: true },
    );
    const isAlive = computed(() => ["running", "stopping"].includes(props.job.state));
    return { state, left, isAlive, steerJob, showResult, hasResult, nameJob, nameState, formatNumber, formatTime, spell, trace, ESTIMATES };
  },
  template: `
    <section class="job" aria-label="The job">
      <div class="title"><h2>{{ nameJob(job) }}</h2><span class="chip" :class="job.state" role="status">{{ nameState(job) }}</span></div>
      <p class="hint">{{ formatTime(job.seconds) }} on {{ job.ranks }} {{ job.ranks > 1 ? "cores" : "core" }}<template v-if="job.version !== state.problem.version">. The problem has changed since it began.</template></p>
      <template v-if="isAlive">
        <p>{{ [job.within, job.stage].filter(Boolean).join(". ") }}</p>
        <progress v-if="job.count" :value="job.count.number" :max="job.count.planned" aria-label="Progress"></progress>
        <progress v-else aria-label="Progress"></progress>
        <p v-if="job.count" class="hint">{{ spell(job.count.event) }} {{ job.count.number }} of at most {{ job.count.planned }}<template v-if="left !== null">, with up to {{ formatTime(left) }} left in this stage</template></p>
      </template>
      <p v-if="job.error" class="error" role="alert">{{ job.error.message }}</p>
      <p v-if="job.state === 'killed'" class="error" role="alert">The job ended without a word: it was killed, or ran out of memory. It can go on from its last save.</p>
      <div class="row">
        <button v-if="isAlive" @click="steerJob('stop', job.path)">{{ job.state === "stopping" ? "Stop at once" : "Stop" }}</button>
        <button v-else-if="hasResult(job)" class="primary" @click="showResult(job.path)">See the result</button>
        <button v-else-if="job.error?.key" @click="state.tab = 'setup'">Mend the problem</button>
        <button v-else-if="job.state !== 'met'" class="primary" @click="steerJob('resume', job.path)">Resume</button>
      </div>
      <table v-if="job.count && !hasResult(job)" aria-label="The figures so far">
        <tr v-for="(value, name) in job.count.figures">
          <th scope="row">{{ spell(name) }}<small>{{ job.count.limits?.[name] }}</small></th>
          <td><svg class="spark" viewBox="0 0 100 20" preserveAspectRatio="none" aria-hidden="true"><polyline :points="trace(job.curves[name])"/></svg></td>
          <td>{{ formatNumber(value) }}</td>
        </tr>
      </table>
      <table v-if="job.estimates" aria-label="The estimate">
        <template v-for="(words, name) in ESTIMATES">
          <tr v-if="name in job.estimates"><th scope="row">{{ words }}</th><td>{{ formatNumber(Number(job.estimates[name].toPrecision(name === "cells" ? 6 : 2))) }}</td></tr>
        </template>
      </table>
      <details v-if="job.notes.length" :open="Boolean(job.estimates)"><summary>Notes</summary><p v-for="note in job.notes" class="note">{{ note }}</p></details>
    </section>`,
};

export const Running = {
  components: { Job },
  setup() {
    const order = reactive({ ranks: 1, key: "limits.yield", values: "" });
    const start = (kind) => startJob({ kind, ranks: order.ranks, vary: `${order.key}=${order.values}` });
    const fault = computed(() => (state.problem.scripts.length ? "It runs code, and you have not agreed to that yet." : state.problem.error?.message ?? state.domain?.error?.message));
    return { state, order, start, fault, currentJob, lookUp, listErrors, nameJob, nameState, VARIED };
  },
  template: `
    <div class="scroll">
      <section aria-labelledby="start">
        <h2 id="start">Check and run</h2>
        <div v-if="fault" class="notice missed"><p><strong>The problem is not ready.</strong> {{ fault }}</p><button @click="state.tab = 'setup'">Back to the set-up</button></div>
        <fieldset :disabled="Boolean(fault)">
          <div class="row even">
            <button title="Analyze the whole part, unchanged" @click="start('check')">Check as drawn</button>
            <button title="The time and the memory that a run takes" @click="start('preview')">Estimate</button>
            <button class="primary" title="Find the best part, and verify it" @click="start('run')">Optimize</button>
          </div>
          <div class="field"><label for="ranks">Cores</label><select id="ranks" v-model="order.ranks"><option v-for="n in state.about.cores" :value="n">{{ n }}</option></select></div>
          <details>
            <summary>Trade-off: one part for each of several values</summary>
            <div class="field"><label for="varied">Vary</label><select id="varied" v-model="order.key"><option v-for="(words, key) in VARIED" :value="key">{{ words }}</option></select></div>
            <div class="field"><label for="values">Values</label><span class="input"><input id="values" v-model="order.values" placeholder="as in 1.5, 2, 3"></span></div>
            <div class="row"><button @click="start('tradeoff')">Start the trade-off</button></div>
          </details>
        </fieldset>
      </section>
      <Job v-if="currentJob()" :job="currentJob()"/>
      <section v-if="state.jobs.length > 1" aria-labelledby="jobs">
        <h2 id="jobs">All jobs</h2>
        <button v-for="job in state.jobs" :key="job.path" class="item" :aria-current="job === currentJob()" @click="state.job = job.path">
          <span>{{ nameJob(job) }}</span><span class="chip" :class="job.state">{{ nameState(job) }}</span>
        </button>
      </section>
    </div>`,
};
