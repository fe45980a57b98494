// The form that states a problem, and its text.

import { computed, ref, watch } from "./lib/vue.js";
import { Entries } from "./entries.js";
import { Choice, Errors, Field, Switch, VectorField } from "./fields.js";
import { change, listErrors, lookUp, state, trust } from "./state.js";

const MATERIALS = {
  pla: "PLA", petg: "PETG", abs: "ABS", pa12: "PA12", "aluminium-6061": "Aluminium 6061", alsi10mg: "AlSi10Mg",
  "ti-6al-4v": "Ti-6Al-4V", "316l": "Stainless steel 316L", s355: "Steel S355", pc: "Pyrolytic carbon, of the paper",
};
const PROCESS_KEYS = { printed: ["build", "overhang"], powder: ["build", "overhang"], milled: ["directions", "tool_radius"], cut: ["tool_radius"] };
const SIDES = ["+x", "-x", "+y", "-y", "+z", "-z"];
const GOALS = [
  [{ minimize: "mass" }, "The lightest"], [{ minimize: "compliance" }, "The stiffest"],
  [{ minimize: "displacement" }, "The least deflection"], [{ maximize: ["buckling", "yield"] }, "The strongest"],
];

export const Setup = {
  components: { Choice, Entries, Errors, Field, Switch, VectorField },
  setup() {
    const process = computed(() => String(lookUp("process.kind") ?? "").toLowerCase());
    const isFlat = computed(() => state.domain?.dimension === 2);
    const directions = computed(() => [lookUp("process.directions") ?? ["+z", "-z"]].flat());
    const isLightest = computed(() => ["mass", "volume"].includes(String(lookUp("goal.minimize")).toLowerCase()));
    function setProcess(kind) {
      if (!kind) return { process: null };
      const unused = Object.values(PROCESS_KEYS).flat().filter((key) => !PROCESS_KEYS[kind].includes(key));
      return { "process.kind": kind, ...Object.fromEntries(unused.map((key) => [`process.${key}`, null])) };
    }
    function setGoal(goal) {
      const needsShare = goal && goal.minimize !== "mass" && !lookUp("design.volume_fraction") && !lookUp("limits.mass");
      const stated = { "goal.minimize": goal?.minimize ?? null, "goal.maximize": goal?.maximize ?? null };
      return { ...stated, ...(needsShare && { "design.volume_fraction": 0.4 }) };
    }
    const setLattice = (kind) => ({ "design.min_density": kind === "none" ? 1 : kind === "free" && !isFlat.value ? 0.15 : null, "design.infill_only": kind === "infill" || null });
    const toggle = (side) => change({ "process.directions": SIDES.filter((its) => directions.value.includes(its) !== (its === side)) });
    return {
      state, lookUp, listErrors, trust, process, directions, isLightest, setProcess, setGoal, setLattice, toggle, GOALS, SIDES, PROCESS_KEYS,
      isFlat,
      goal: computed(() => (isLightest.value ? GOALS[0][0] : lookUp("goal") ?? null)),
      // A solid part has a lattice only if it asks for one.
      lattice: computed(() => (lookUp("design.infill_only") ? "infill" : (lookUp("design.min_density") ?? (isFlat.value ? 0 : 1)) < 1 ? "free" : "none")),
      materials: computed(() => [...state.about.materials.map((name) => [name, MATERIALS[name] ?? `${name}, of the paper`]), [null, "My own values"]]),
    };
  },
  template: `
    <div class="scroll">
      <section v-if="state.problem.scripts.length" class="notice qualified" role="alertdialog" aria-label="This problem runs code">
        <p><strong>This problem runs code with your rights:</strong> {{ state.problem.scripts.join(", ") }}. Go on only if you trust that file.</p>
        <button @click="trust">Trust it and run it</button>
      </section>
      <Errors name=""/>
      <template v-if="state.problem.data">
        <section aria-labelledby="part">
          <h2 id="part">Part</h2>
          <p class="hint">{{ state.domain?.reading }}</p>
          <p v-for="note in state.domain?.notes" class="note">{{ note }}</p>
          <Errors name="domain"/>
          <Field v-if="isFlat || lookUp('domain.thickness')" name="domain.thickness" label="Thickness" unit="length" :hint="String(state.domain?.size?.[2] ?? '')"/>
          <details :open="Boolean(state.domain?.error)">
            <summary>How the file is read</summary>
            <Field name="title" label="Title" is-text/>
            <Field name="units.length" label="Unit of lengths" is-text/>
            <Field name="units.force" label="Unit of forces" hint="N" is-text/>
            <Field name="domain.mesh_unit" label="The file's unit" hint="as it says" is-text/>
            <Choice name="domain.solid" label="Taken as" :options="[[null, 'What it is'], [true, 'A solid'], [false, 'A plate of its outline']]"/>
            <Field name="domain.layers" label="Outline's layers" hint="all"/>
            <Field name="domain.tolerance" label="Close gaps up to" unit="length" hint="automatic"/>
            <VectorField name="domain.part" label="A point in the part, if there are several" unit="length"/>
          </details>
        </section>
        <section aria-labelledby="supports">
          <h2 id="supports">Supports</h2>
          <Entries section="support" hint="Click where the part is held, and choose Support."/>
          <Entries section="brace"/>
        </section>
        <section aria-labelledby="loads">
          <h2 id="loads">Loads</h2>
          <Entries section="load" hint="Click where a load acts, and choose Load."/>
        </section>
        <section aria-labelledby="regions">
          <h2 id="regions">Regions</h2>
          <p class="hint">Held and loaded places stay solid by themselves. Click any other to keep it solid or clear.</p>
          <Entries section="solid"/>
          <Entries section="void"/>
        </section>
        <section aria-labelledby="material">
          <h2 id="material">Material and process</h2>
          <Choice name="material.name" label="Material" :options="materials"/>
          <details :open="!lookUp('material.name')">
            <summary>Own values</summary>
            <Field name="material.youngs_modulus" label="Young's modulus" unit="stress"/>
            <Field name="material.yield_strength" label="Yield strength" unit="stress"/>
            <Field name="material.poissons_ratio" label="Poisson's ratio"/>
            <Field name="material.density" label="Density" hint="as in 1.24 g/cm^3"/>
          </details>
          <Errors name="material"/>
          <Choice name="process.kind" label="Process" :changes="setProcess"
            :options="[[null, 'Any'], ['printed', 'Filament or resin'], ['powder', 'Powder bed'], ['milled', 'Milled'], ['cut', 'Cut from sheet']]"/>
          <template v-if="PROCESS_KEYS[process]?.includes('build')">
            <Choice name="process.build" label="Way up" :options="[[null, 'Rank the six ways'], ...SIDES.map((side) => [side, side])]"/>
            <Field name="process.overhang" label="Overhang" unit="angle" :hint="process === 'printed' ? '45' : 'any'"/>
            <Field name="material.layer_strength" label="Strength across layers" unit="share" hint="1"/>
          </template>
          <div v-if="process === 'milled'" class="field wide" role="group" aria-label="The tool comes from">
            <span class="label">The tool comes from</span>
            <span class="vector"><label v-for="side in SIDES" class="switch"><input type="checkbox" :checked="directions.includes(side)" @change="toggle(side)">{{ side }}</label></span>
          </div>
          <Field v-if="PROCESS_KEYS[process]?.includes('tool_radius')" name="process.tool_radius" label="Tool radius" unit="length"/>
          <Field :name="lookUp('process.min_wall') ? 'process.min_wall' : 'lattice.min_bar'" label="Thinnest wall" unit="length" hint="any"/>
          <Field :name="lookUp('process.min_hole') ? 'process.min_hole' : 'lattice.min_hole'" label="Smallest hole" unit="length" hint="any"/>
          <Errors name="process"/>
        </section>
        <section aria-labelledby="goal">
          <h2 id="goal">Goal and limits</h2>
          <Choice name="goal" label="Goal" :options="GOALS" :value="goal" :changes="setGoal"/>
          <Field v-if="!isLightest" name="design.volume_fraction" label="Share of the volume" hint="0 to 1"/>
          <Choice name="design.min_density" label="Lattice" :value="lattice" :changes="setLattice"
            :options="[['free', 'Where it pays'], ['none', 'None'], ['infill', 'Only grade the infill']]"/>
          <Field name="limits.yield" label="Yields at no less than" unit="factor" hint="no limit"/>
          <Field name="limits.buckling" label="Buckles at no less than" unit="factor" hint="no limit"/>
          <Field v-if="lattice !== 'none'" name="limits.local_buckling" label="Lattice buckles at" unit="factor" hint="no limit"/>
          <Field name="limits.displacement" label="Deflects at most" unit="length" hint="no limit"/>
          <Field name="limits.mass" label="Weighs at most" unit="mass" hint="no limit"/>
          <p class="hint">Any number may have its own unit, as in 2 kN or 50 g.</p>
          <details>
            <summary>Symmetry and resolution</summary>
            <Field v-for="axis in isFlat ? 'xy' : 'xyz'" :key="axis" :name="'design.mirror.' + axis" :label="'Mirror at ' + axis" unit="length" hint="none"/>
            <Choice v-if="!isFlat" name="design.extrude" label="One profile along" :options="[[null, 'No axis'], ['x', 'x'], ['y', 'y'], ['z', 'z']]"/>
            <Field name="domain.cell_size" label="Cell size" unit="length" hint="automatic"/>
          </details>
        </section>
      </template>
    </div>
    <footer><button class="primary" @click="state.tab = 'run'">Next: check and run</button></footer>`,
};

export const Text = {
  setup() {
    const draft = ref(state.problem.text);
    watch(() => state.problem.text, (text, before) => draft.value === before && (draft.value = text));
    const isChanged = computed(() => draft.value !== state.problem.text);
    return { state, draft, isChanged, apply: () => isChanged.value && change(draft.value) };
  },
  template: `
    <aside class="text" aria-label="The problem file">
      <textarea v-model="draft" aria-label="The problem file's text" spellcheck="false" wrap="off" @change="apply"></textarea>
      <footer>
        <span class="hint">{{ isChanged ? "Not saved yet" : "Saved as " + state.problem.path }}</span>
        <button :disabled="!isChanged" @click="apply">Save the text</button>
      </footer>
    </aside>`,
};
