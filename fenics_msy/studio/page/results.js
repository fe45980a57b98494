// A result: its verdict first, then its figures, its files, and others beside it.

import { computed, ref, shallowRef, watch } from "./lib/vue.js";
import { address, ask } from "./server.js";
import { attempt, showResult, state } from "./state.js";
import { formatNumber, hasResult, nameJob, spell } from "./words.js";

const EXPORTS = {
  "part.step": "for CAD", "part.stl": "for printing", "part.3mf": "for printing", "part.dxf": "for cutting", "part.svg": "for cutting",
  "body.step": "for CAD, with no lattice", "part-prusa.3mf": "for PrusaSlicer's infill", "part-orca.3mf": "for Orca's infill", "part-cura.3mf": "for Cura's infill",
  "part.inp": "for CalculiX", "part.msh": "the mesh", "part.vtu": "for ParaView", "summary.json": "all figures", "tradeoff.csv": "the table", "problem.toml": "as it was run",
};
const VERDICTS = { met: "Passed", qualified: "Passed, with a reservation", missed: "Not passed" };

const Table = {
  props: ["headers", "rows", "label"],
  template: `
    <div class="overflow" tabindex="0" role="region" :aria-label="label"><table>
      <thead><tr><th v-for="header in headers" scope="col">{{ header }}</th></tr></thead>
      <tbody><tr v-for="[name, ...cells] in rows">
        <th scope="row">{{ name }}</th>
        <td v-for="cell in cells" :class="{ missed: cell.includes('MISSED'), met: cell.endsWith(' met') }">{{ cell }}</td>
      </tr></tbody>
    </table></div>`,
};

// What is too wide for the side lies over the view.
export const sheet = shallowRef(null);

export const Sheet = {
  components: { Table },
  setup: () => ({ sheet }),
  template: `
    <div v-if="sheet" class="sheet" role="region" :aria-label="sheet.title">
      <div class="title"><h2>{{ sheet.title }}</h2><button @click="sheet = null">Back to the part</button></div>
      <div v-if="sheet.pictures" class="pictures"><figure v-for="[name, source] in sheet.pictures"><img :src="source" :alt="'The stress in ' + name"><figcaption>{{ name }}</figcaption></figure></div>
      <Table :headers="sheet.headers" :rows="sheet.rows" :label="sheet.title + ', the table'"/>
    </div>`,
};

export const Results = {
  components: { Table },
  setup() {
    const finished = computed(() => state.jobs.filter(hasResult));
    watch(finished, (jobs) => (state.resultPath ??= jobs[0]?.path ?? null), { immediate: true });
    watch(() => state.resultPath, () => (sheet.value = null), { immediate: true });
    const link = (name, path = state.resultPath) => address("file", { path: `${path}/${name}` });
    const compared = ref([]);
    const compare = () =>
      attempt("Comparing", async () => {
        const table = await ask("POST", "comparison", {}, compared.value);
        if (table.error) state.message = table.error.message;
        else sheet.value = { title: "Comparison", ...table, pictures: compared.value.map((path, n) => [table.headers[n + 1], link("stress.png", path)]) };
      });
    // The limits beside the figures that decide.
    const brief = computed(() => {
      const { headers, rows } = state.result;
      const kept = [0, headers.indexOf("limit"), headers.length - 1].filter((n) => n >= 0);
      return { headers: kept.map((n) => headers[n]), rows: rows.map((row) => kept.map((n) => row[n])) };
    });
    const points = computed(() => {
      const [headers, ...rows] = state.result.tradeoff;
      return rows.map((row) => Object.fromEntries(headers.map((header, n) => [n ? header : "value", row[n]])));
    });
    return {
      state, sheet, finished, link, compared, compare, brief, points, showResult, nameJob, formatNumber, spell, EXPORTS, VERDICTS,
      job: computed(() => state.jobs.find((job) => `${state.resultPath}/`.startsWith(`${job.path}/`))),
      comparable: computed(() => finished.value.filter((job) => job.kind !== "tradeoff")),
      exports: computed(() => [...new Set([...Object.keys(EXPORTS), ...state.result.files.filter((name) => /^part[-.]/.test(name))])].filter((name) => state.result.files.includes(name))),
    };
  },
  template: `
    <div class="scroll">
      <section v-if="!state.resultPath"><h2>Results</h2><p class="hint">There is none yet.</p><button @click="state.tab = 'run'">Check or run the part</button></section>
      <section v-if="finished.length > 1 || (job && job.path !== state.resultPath)">
        <div class="field"><label for="result">Result</label>
          <select id="result" v-model="state.resultPath">
            <option v-for="its in finished" :value="its.path">{{ nameJob(its) }}</option>
            <option v-if="job?.path !== state.resultPath" :value="state.resultPath">{{ state.resultPath.split("/").at(-1) }}</option>
          </select>
        </div>
      </section>
      <p v-if="state.result?.error" class="error" role="alert">{{ state.result.error.message }}</p>
      <template v-else-if="state.result">
        <section v-if="state.result.tradeoff" aria-label="The trade-off">
          <h2>Trade-off</h2>
          <button v-for="point in points" class="item" @click="showResult(state.resultPath + '/' + point.folder)">
            <span>{{ state.result.tradeoff[0][0] }} = {{ point.value }}<small>{{ point.mass ? formatNumber(Number(point.mass)) + " kg" : "Volume fraction " + formatNumber(Number(point.volume_fraction)) }}</small></span>
            <span class="chip" :class="point.feasible === 'true' ? 'met' : 'missed'">{{ point.feasible === "true" ? "Limits met" : "Limit missed" }}</span>
          </button>
        </section>
        <template v-else>
          <section aria-label="The verdict">
            <div v-for="[kind, sentence] in state.result.verdicts" class="notice" :class="kind"><h2>{{ VERDICTS[kind] }}</h2><p>{{ sentence }}</p></div>
            <p>{{ state.result.headline }}</p>
            <p v-if="job && job.version !== state.problem.version" class="note">The problem has changed since this result was made.</p>
          </section>
          <section aria-labelledby="figures">
            <h2 id="figures">Figures</h2>
            <Table v-bind="brief" label="The deciding figures"/>
            <div class="row">
              <button @click="sheet = { title: 'All figures', headers: state.result.headers, rows: state.result.rows }">All figures</button>
              <button v-if="state.result.reactions[1].length" @click="sheet = { title: 'Reactions', headers: state.result.reactions[0], rows: state.result.reactions[1] }">Table of reactions</button>
            </div>
            <details v-if="state.result.remarks.length"><summary>Notes ({{ state.result.remarks.length }})</summary><p v-for="note in state.result.remarks" class="note">{{ note }}</p></details>
          </section>
        </template>
        <section aria-labelledby="files">
          <h2 id="files">Download</h2>
          <div class="files">
            <a v-for="name in exports" :href="link(name)" :download="name">{{ name }}<small>{{ EXPORTS[name] ?? "for CalculiX" }}</small></a>
            <a v-if="state.result.files.includes('report.html')" :href="link('report.html')" target="_blank">report.html<small>opens in a new tab</small></a>
          </div>
        </section>
      </template>
      <section v-if="comparable.length > 1" aria-labelledby="compare">
        <h2 id="compare">Compare</h2>
        <label v-for="its in comparable" class="switch"><input v-model="compared" type="checkbox" :value="its.path">{{ nameJob(its) }}</label>
        <div class="row"><button :disabled="compared.length < 2" @click="compare">Compare these</button></div>
      </section>
    </div>`,
};
