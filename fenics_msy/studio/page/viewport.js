// The view with the controls that lie over it.

import { computed, onMounted, onUnmounted, ref, shallowRef } from "./lib/vue.js";
import { addEntry, listPicked } from "./entries.js";
import { Sheet } from "./results.js";
import { hovered, legend, stage } from "./scenery.js";
import { address } from "./server.js";
import { state } from "./state.js";
import { VIEW_NAMES, Viewer } from "./viewer.js";
import { formatNumber, SECTIONS } from "./words.js";

// Only a solid's faces can be picked together.
function pick(hit, isAdded) {
  if (state.tab !== "setup") return;
  const others = isAdded && state.domain.dimension === 3 ? state.picked : [];
  state.spot = hit && !hit.tag ? hit.point : null;
  state.picked = !hit?.tag ? [] : others.includes(hit.tag) ? others.filter((tag) => tag !== hit.tag) : [...others, hit.tag];
}

export const Viewport = {
  components: { Sheet },
  setup() {
    const [canvas, viewer, axes, adds, fault] = [ref(null), shallowRef(null), shallowRef([]), ref(false), ref(false)];
    onMounted(() => {
      try {
        viewer.value = new Viewer(canvas.value, {
          onHover: (hit) => (hovered.value = hit?.tag),
          onPick: (hit, isAdded) => pick(hit, isAdded || adds.value),
          onTurn: (directions) => (axes.value = directions),
        });
      } catch {
        fault.value = true;
        return;
      }
      stage(viewer.value);
    });
    onUnmounted(() => viewer.value?.renderer.forceContextLoss());
    const subject = computed(() => (state.tab === "results" ? state.result : state.domain));
    const picture = computed(() => {
      if (state.tab !== "results") return state.domain?.picture;
      const name = !state.result?.fields?.length && ["tradeoff.png", "design.png"].find((its) => state.result?.files?.includes(its));
      return name && address("file", { path: `${state.resultPath}/${name}` });
    });
    return {
      state, canvas, viewer, axes, adds, fault, picture, legend, pick, addEntry, formatNumber, SECTIONS, VIEW_NAMES,
      canPick: computed(() => state.tab === "setup" && state.domain?.places?.length > 0),
      size: computed(() => subject.value?.size && `${subject.value.size.map(formatNumber).join(" \u00d7 ")} ${subject.value.unit || "(no unit)"}`),
      picked: computed(() => (state.spot ? "A stretch of the outline" : listPicked().length > 2 ? `${listPicked().length} places` : listPicked().map((place) => place.label).join(" and "))),
      pointedAt: computed(() => state.domain?.places?.find((place) => place.tag === hovered.value)?.label),
    };
  },
  template: `
    <div class="viewport" @keydown.esc="pick(null)">
      <div ref="canvas" class="canvas" :class="{ pointing: pointedAt }" tabindex="0" role="application"
        aria-label="The part. Arrow keys turn it, and pan it with Shift. Plus and minus zoom, and Home fits it."></div>
      <p v-if="fault" class="picture error">This browser has no WebGL, so it cannot show the part. The list of places still works.</p>
      <div v-if="picture" class="picture"><img :src="picture" :alt="state.tab === 'results' ? 'The result' : 'What the file holds, with its trouble marked'"></div>
      <div class="tools">
        <div v-if="canPick" class="bar">
          <select aria-label="Pick a place" :value="state.picked.at(-1) ?? 0" @change="pick({ tag: Number($event.target.value) }, adds)">
            <option :value="0" disabled>Pick a place</option>
            <option v-for="place in state.domain.places" :value="place.tag">{{ place.label }}</option>
          </select>
          <label v-if="state.domain.dimension === 3" class="switch"><input v-model="adds" type="checkbox">Several</label>
        </div>
        <div v-if="state.tab === 'results' && state.result?.fields?.length" class="bar">
          <select v-model="state.shown.field" aria-label="Field"><option v-for="its in state.result.fields" :value="its.name">{{ its.label }}</option></select>
          <template v-if="state.result.dimension === 3">
            <select v-model="state.shown.axis" aria-label="Section plane"><option value="">No section</option><option v-for="(axis, n) in 'xyz'" :value="n">Section across {{ axis }}</option></select>
            <input v-if="state.shown.axis !== ''" v-model.number.lazy="state.shown.at" type="range" min="0.01" max="0.99" step="0.01" aria-label="Place of the section">
          </template>
          <input v-if="state.shown.field !== 'von_mises' && state.shown.axis === ''" v-model.number="state.shown.exaggeration" type="range" min="0" max="3" step="0.1" aria-label="Exaggeration of the motion" title="Exaggeration">
          <label class="switch"><input v-model="state.shown.reactions" type="checkbox">Reactions</label>
          <select v-if="state.shown.reactions && Object.keys(state.result.supports).length > 1" v-model="state.shown.case" aria-label="Load case of the reactions"><option v-for="(_, name) in state.result.supports">{{ name }}</option></select>
        </div>
        <div v-if="viewer && !picture" class="bar views" role="group" aria-label="Views">
          <button v-for="name in VIEW_NAMES" class="quiet" @click="viewer.look(name)">{{ name }}</button>
          <button class="quiet" @click="viewer.look()">Fit</button>
        </div>
      </div>
      <div v-if="canPick" class="bar actions" role="group" aria-label="What is picked">
        <template v-if="picked">
          <strong role="status">{{ picked }}</strong>
          <button v-for="section in ['support', 'load', 'solid', 'void']" :class="section" @click="addEntry(section)">{{ SECTIONS[section] }}</button>
        </template>
        <span v-else class="hint">{{ pointedAt ?? (state.domain.dimension === 3 ? "Click a face or a bore. Shift adds more." : "Click a hole or an edge.") + " Drag to turn, right-drag to pan, scroll to zoom." }}</span>
      </div>
      <div v-if="!picture" class="corner">
        <svg viewBox="-32 -32 64 64" aria-hidden="true"><g v-for="(its, n) in axes" :class="'axis-' + n">
          <line :x2="19 * its.x" :y2="-19 * its.y"/><text v-if="Math.hypot(its.x, its.y) > 0.2" :x="27 * its.x" :y="-27 * its.y">{{ "xyz"[n] }}</text>
        </g></svg>
        <span aria-label="Size">{{ size }}</span>
      </div>
      <div v-if="legend && !picture" class="bar legend">
        <strong>{{ legend.label }}</strong><div class="ramp" :class="legend.colouring"></div>
        <div class="title"><span>0</span><span>{{ legend.unit === null ? "most" : formatNumber(legend.highest) + legend.unit }}</span></div>
        <span v-if="legend.scale" class="hint">Drawn {{ formatNumber(Number(legend.scale.toPrecision(2))) }} times as large</span>
      </div>
      <Sheet v-if="state.tab === 'results'"/>
    </div>`,
};
