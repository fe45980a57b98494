// Supports, loads and regions: making them from what is picked, and their cards.

import { computed, nextTick } from "./lib/vue.js";
import { Choice, Errors, Field, Switch, VectorField } from "./fields.js";
import { change, entries, lookUp, state } from "./state.js";
import { nameEntry, SECTIONS } from "./words.js";

const PLACES = ["face", "circle", "box", "line", "group", "cylinder", "point", "around", "file"];
const LOADS = {
  force: ["Force", "force"], bearing: ["Pin force", "force"], pressure: ["Pressure", "stress"],
  moment: ["Moment", "work"], acceleration: ["Acceleration", "acceleration"],
};
// As a share of the part's size: half the length of outline that a spot stands for.
const SPOT = 0.025;

export const listPicked = () => state.domain?.places?.filter((place) => state.picked.includes(place.tag)) ?? [];

// The keys that say where the picked places are, for an entry of this section.
function locate(section) {
  const isRegion = section === "solid" || section === "void";
  if (state.spot) {
    const [reach, round] = [SPOT * Math.max(...state.domain.size), (value) => Number(value.toPrecision(4))];
    return { circle: [...state.spot.slice(0, 2), isRegion ? 2 * reach : reach].map(round) };
  }
  const each = listPicked().map((place) => (isRegion ? place.region : place.selection));
  return each[0].face ? { ...each[0], face: each.flatMap(({ face }) => face) } : each[0];
}

function sizeOf(kind, dimension) {
  const down = (size) => [...Array(dimension - 1).fill(0), size];
  return { pressure: 1, moment: dimension === 2 ? 1000 : down(1000), acceleration: down("-1 g") }[kind] ?? down(-100);
}

function unpick() {
  Object.assign(state, { picked: [], spot: null });
}

export async function addEntry(section) {
  const entry = { ...locate(section) };
  const { dimension } = state.domain;
  const isHole = !state.spot && listPicked().every((place) => place.is_hole);
  if (section === "support") entry.fix = dimension === 2 ? "xy" : "xyz";
  if (section === "load") entry[isHole ? "bearing" : "force"] = sizeOf("force", dimension);
  unpick();
  await change(() => ({ [`${section}.${entries(section).length + 1}`]: entry }));
  await nextTick();
  document.querySelector(`[data-entry="${section}.${entries(section).length}"] :is(select, input)`)?.focus();
}

const Entry = {
  props: ["name"],
  components: { Choice, Errors, Field, Switch, VectorField },
  setup(props) {
    const section = props.name.split(".")[0];
    const entry = computed(() => lookUp(props.name) ?? {});
    const isFlat = computed(() => state.domain?.dimension !== 3);
    const kinds = computed(() => Object.keys(LOADS).filter((kind) => kind in entry.value));
    const at = (values) => Object.fromEntries(Object.entries(values).map(([key, value]) => [`${props.name}.${key}`, value]));
    const fixes = computed(() => [
      [isFlat.value ? "xy" : "xyz", "Clamp"], ["pin", "Pin, which only pushes"], ["rest", "Wall, which only pushes"],
      ["normal", "Slides along its face"], ...[...(isFlat.value ? "xy" : "xyz")].map((axis) => [axis, `Holds in ${axis} alone`]),
    ]);
    function setKind(kind) {
      const [old] = kinds.value;
      const keepsSize = old && LOADS[old][1] === LOADS[kind][1];
      const size = keepsSize ? entry.value[old] : sizeOf(kind, isFlat.value ? 2 : 3);
      return at({ ...(old && { [old]: null }), ...(kind !== "force" && { at: null }), [kind]: size });
    }
    function move() {
      const place = locate(section);
      unpick();
      change(at({ ...Object.fromEntries([...PLACES, "width"].filter((key) => !(key in place)).map((key) => [key, null])), ...place }));
    }
    return {
      state, section, entry, isFlat, kinds, fixes, setKind, move, change, nameEntry, LOADS,
      places: computed(() => PLACES.filter((key) => key in entry.value)),
      setFix: (fix) => at({ fix, ...(fix !== "pin" && { fit: null, along: null }) }),
    };
  },
  template: `
    <div class="card" :class="section" role="group" :aria-label="nameEntry(name)" :data-entry="name"
      @focusin="state.focused = name" @focusout="state.focused = null">
      <div class="title">
        <h3>{{ nameEntry(name) }}</h3>
        <button v-if="state.picked.length || state.spot" class="quiet" @click="move">Move to what is picked</button>
        <button class="quiet" :aria-label="'Remove ' + nameEntry(name)" @click="change({ [name]: null })">Remove</button>
      </div>
      <template v-if="section === 'support'">
        <Choice :name="name + '.fix'" label="Kind" :options="fixes" :value="entry.fix ?? fixes[0][0]" :changes="setFix"/>
        <template v-if="entry.fix === 'pin'">
          <Choice :name="name + '.fit'" label="Fit" :options="[[null, 'Loose'], ['bonded', 'Bonded']]"/>
          <VectorField :name="name + '.along'" label="Direction of its link, if it has one"/>
        </template>
      </template>
      <template v-if="section === 'load'">
        <Choice :name="name + '.kind'" label="Kind" :options="Object.entries(LOADS).map(([kind, [words]]) => [kind, words])"
          :value="kinds[0] ?? null" :changes="setKind"/>
        <component v-for="kind in kinds" :key="kind" :name="name + '.' + kind" :label="LOADS[kind][0]" :unit="LOADS[kind][1]"
          :is="Array.isArray(entry[kind]) ? 'VectorField' : 'Field'"/>
        <Field :name="name + '.case'" label="Load case" hint="main" is-text/>
      </template>
      <Field v-if="'width' in entry" :name="name + '.width'" label="Depth" unit="length"/>
      <Field v-for="key in places" :key="key" :name="name + '.' + key" :label="'Place: ' + key" :is-text="['group', 'around', 'file'].includes(key)"/>
      <details v-if="section === 'load'" :open="['within', 'shifts', 'at'].some((key) => key in entry)">
        <summary>If it is inexact or acts at a distance</summary>
        <Field :name="name + '.within'" label="May turn by" unit="angle" hint="0"/>
        <Switch :name="name + '.shifts'" label="May land on half of its place"/>
        <VectorField v-if="'force' in entry" :name="name + '.at'" label="Acts at" unit="length"/>
      </details>
      <Errors :name="name"/>
    </div>`,
};

// A section that is still empty says what to do, and has no error yet.
export const Entries = {
  props: ["section", "hint"],
  components: { Entry, Errors },
  setup: () => ({ entries, SECTIONS }),
  template: `
    <Entry v-for="(_, n) in entries(section)" :key="n" :name="section + '.' + (n + 1)"/>
    <p v-if="hint && !entries(section).length" class="hint">{{ hint }}</p>
    <div :hidden="!entries(section).length"><Errors :name="section"/></div>`,
};
