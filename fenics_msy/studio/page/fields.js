// The controls of the form. Each stands for one key of the problem file.

import { computed, onUnmounted, reactive, useId, watchEffect } from "./lib/vue.js";
import { change, listErrors, lookUp } from "./state.js";
import { nameUnit } from "./words.js";

// The keys that have a place on the page for their errors, by who shows them.
const homes = reactive(new Map());

// An error stands at the most exact place that there is for it. The empty key takes the rest.
function findHome(error) {
  const key = error.key ?? "";
  const fitting = [...homes.values()].filter((home) => !home || key === home || key.startsWith(`${home}.`));
  return fitting.sort((a, b) => b.length - a.length)[0];
}

function useErrors(props) {
  const id = useId();
  watchEffect(() => homes.set(id, props.name));
  onUnmounted(() => homes.delete(id));
  return { id, errors: computed(() => listErrors().filter((error) => findHome(error) === props.name)) };
}

const ERRORS = `<p v-for="error in errors" :id="id + 'e'" class="error" role="alert">{{ error.message }}</p>`;

export const Errors = { props: ["name"], setup: useErrors, template: ERRORS };

// A number, a list, or else text such as "3 mm".
function parse(text) {
  const typed = text.trim();
  if (typed === "") return null;
  if (/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(typed) && Number.isFinite(Number(typed))) return Number(typed);
  try {
    if (typed[0] === "[" && !typed.includes("null")) return JSON.parse(typed);
  } catch {
    // The server says what is wrong with it.
  }
  return typed;
}

const show = (value) => (typeof value === "object" ? JSON.stringify(value ?? undefined)?.replaceAll(",", ", ") ?? "" : String(value ?? ""));

// What is typed stays until the field is left, however often the page is drawn meanwhile.
export const vText = {
  mounted: (input, { value }) => (input.value = value),
  updated(input, { value, oldValue }) {
    if (value !== oldValue && (input !== document.activeElement || input.value === oldValue)) input.value = value;
  },
};

export const Field = {
  props: { name: String, label: String, unit: String, hint: String, isText: Boolean },
  directives: { typed: vText },
  setup(props) {
    const set = (text) => change({ [props.name]: props.isText ? text || null : parse(text) });
    return { ...useErrors(props), set, nameUnit, text: computed(() => show(lookUp(props.name))) };
  },
  template: `
    <div class="field">
      <label :for="id">{{ label }}</label>
      <span class="input" :class="{ wrong: errors.length }">
        <input :id="id" v-typed="text" :placeholder="hint" autocomplete="off" spellcheck="false"
          :aria-invalid="errors.length > 0" :aria-describedby="id + 'e'" @change="set($event.target.value)">
        <span v-if="unit && !/[a-z]\\W*$/i.test(text)" class="unit">{{ nameUnit(unit) }}</span>
      </span>${ERRORS}
    </div>`,
};

// A flat part's third component may stay empty.
export const VectorField = {
  props: ["name", "label", "unit"],
  directives: { typed: vText },
  setup(props) {
    const parts = computed(() => [0, 1, 2].map((axis) => show([lookUp(props.name)].flat()[axis])));
    function set(axis, text) {
      change(() => {
        const values = [0, 1, 2].map((n) => (n === axis ? parse(text) : [lookUp(props.name)].flat()[n] ?? null));
        const filled = values.slice(0, values[2] === null ? 2 : 3).map((value) => value ?? 0);
        return { [props.name]: values.every((value) => value === null) ? null : filled };
      });
    }
    return { ...useErrors(props), parts, set, nameUnit };
  },
  template: `
    <div class="field wide" role="group" :aria-label="label">
      <span class="label">{{ label }}<span v-if="nameUnit(unit)" class="unit">, {{ nameUnit(unit) }}</span></span>
      <span class="vector">
        <label v-for="(axis, n) in 'xyz'" class="input" :class="{ wrong: errors.length }">
          <span class="unit" aria-hidden="true">{{ axis }}</span>
          <input v-typed="parts[n]" :aria-label="label + ' ' + axis" autocomplete="off"
            :aria-describedby="id + 'e'" @change="set(n, $event.target.value)">
        </label>
      </span>${ERRORS}
    </div>`,
};

// `options` are pairs of a value and its words. A value that only the file has is shown too.
// `value` and `changes` are for a choice that is more than one key.
export const Choice = {
  props: ["name", "label", "options", "value", "changes"],
  setup(props) {
    const fold = (value) => JSON.stringify(value ?? null).toLowerCase().replace(/[\s_-](?![xyz]")/g, "");
    const present = computed(() => (props.value === undefined ? lookUp(props.name) : props.value));
    const listed = computed(() => {
      const isKnown = props.options.some(([value]) => fold(value) === fold(present.value));
      return isKnown ? props.options : [...props.options, [present.value ?? null, show(present.value) || "Not stated"]];
    });
    const index = computed(() => listed.value.findIndex(([value]) => fold(value) === fold(present.value)));
    function set(number) {
      const [value] = listed.value[number];
      change(() => (props.changes ? props.changes(value) : { [props.name]: value }));
    }
    return { ...useErrors(props), listed, index, set };
  },
  template: `
    <div class="field">
      <label :for="id">{{ label }}</label>
      <select :id="id" :value="index" :class="{ wrong: errors.length }" :aria-describedby="id + 'e'" @change="set($event.target.value)">
        <option v-for="([, words], n) in listed" :value="n">{{ words }}</option>
      </select>${ERRORS}
    </div>`,
};

export const Switch = {
  props: ["name", "label"],
  setup: (props) => ({ ...useErrors(props), lookUp, change }),
  template: `
    <div class="field wide">
      <label class="switch">
        <input type="checkbox" :checked="lookUp(name) === true" @change="change({ [name]: $event.target.checked || null })">{{ label }}
      </label>${ERRORS}
    </div>`,
};
