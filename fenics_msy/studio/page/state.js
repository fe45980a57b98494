// What the page knows, and the actions that change it. The files on the server are the truth.

import { markRaw, reactive, watch } from "./lib/vue.js";
import { ask, Refusal } from "./server.js";

export const state = reactive({
  about: null,
  // "open", "setup", "run" or "results".
  tab: "open",
  problem: null,
  domain: null,
  selections: { marks: [], errors: [] },
  // Tags of the places that are picked, or a spot on a flat part's outline.
  picked: [],
  spot: null,
  focused: null,
  jobs: [],
  job: null,
  resultPath: null,
  result: null,
  shown: { field: null, axis: "", at: 0.5, case: null, reactions: true, exaggeration: 1 },
  showsText: false,
  undone: [],
  done: [],
  busy: {},
  message: null,
  lost: null,
});

export const report = (error) => (state.message = error.message);

export async function attempt(label, work) {
  state.busy[label] = (state.busy[label] ?? 0) + 1;
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    report(error);
  } finally {
    if (!--state.busy[label]) delete state.busy[label];
  }
}

// Of several requests for one thing, only the last counts.
export function latestOnly(work, take) {
  let turn = 0;
  return async (...given) => {
    const mine = ++turn;
    const answer = await work(...given);
    if (mine === turn) take(answer);
  };
}

export const entries = (section) => [state.problem?.data?.[section] ?? []].flat();

export function lookUp(key) {
  const [section, ...names] = key.split(".");
  const start = /^\d/.test(names[0]) ? entries(section) : state.problem?.data?.[section];
  return names.reduce((node, name) => node?.[/^\d/.test(name) ? name - 1 : name], start);
}

export function listErrors() {
  const last = state.jobs[0];
  const ofJob = last?.version === state.problem?.version && last?.error?.key ? last.error : null;
  const all = [state.problem?.error, state.domain?.error, ...state.selections.errors, ofJob].filter(Boolean);
  return all.filter((error, n) => all.findIndex((other) => other.key === error.key) === n);
}

export async function open(path) {
  await attempt("Reading the file", async () => enter(await ask("POST", "open", { path })));
}

export async function enter({ kind, path }) {
  if (kind === "folder") return;
  const problem = kind === "problem" ? await ask("GET", "problem", { path }) : null;
  Object.assign(state, {
    problem, domain: null, selections: { marks: [], errors: [] }, picked: [], spot: null, jobs: [], job: null,
    done: [], undone: [], message: null, resultPath: problem ? null : path,
    tab: problem ? "setup" : "results", showsText: Boolean(problem && !problem.data),
  });
  await refreshJobs();
}

export async function upload(files) {
  await attempt("Copying the file", async () => {
    const large = files.find((file) => file.size > state.about.megabytes * 1e6);
    if (large) throw new Refusal(`${large.name}: is over the limit of ${state.about.megabytes} MB for uploads; copy it into the studio's folder instead`);
    const { folder } = await ask("POST", "uploads", {}, files.map((file) => file.name));
    const paths = [];
    for (const file of files) {
      paths.push((await ask("PUT", "file", { path: `${folder || "."}/${file.name}` }, file)).path);
    }
    const ends = (...endings) => paths.find((path) => endings.some((end) => path.toLowerCase().endsWith(end)));
    await open(ends(".toml") ?? ends(...state.about.endings) ?? paths[0]);
  });
}

// Changes wait for each other, since each names the version that it was made to.
let saving = Promise.resolve();

function save(describe, remember) {
  saving = saving.then(() =>
    attempt("Saving", async () => {
      const { path, version, text } = state.problem;
      const change = describe();
      if (change === undefined) return;
      try {
        state.problem = await ask("PUT", "problem", { path }, { version, change });
      } catch (error) {
        if (error.status === 409) refreshProblem();
        throw error;
      }
      state.message = null;
      if (state.problem.text !== text) remember(text);
    }),
  );
  return saving;
}

// A text, or values by dotted key, or a function that gives those once it is its turn.
export const change = (changes) =>
  save(typeof changes === "function" ? changes : () => changes, (text) => {
    state.done.push(text);
    state.undone = [];
  });
export const undo = () => save(() => state.done.pop(), (text) => state.undone.push(text));
export const redo = () => save(() => state.undone.pop(), (text) => state.done.push(text));

export const trust = () =>
  attempt("Reading the file", async () => (state.problem = await ask("POST", "trust", { path: state.problem.path })));

async function refreshProblem() {
  const before = state.problem;
  const found = await ask("GET", "problem", { path: before.path });
  if (state.problem !== before || JSON.stringify(found) === JSON.stringify(before)) return;
  // Undoing would now throw away what someone else has written.
  if (found.version !== before.version) Object.assign(state, { done: [], undone: [] });
  state.problem = found;
}

async function refreshJobs() {
  const path = state.problem?.path;
  const jobs = path ? await ask("GET", "jobs", { path }) : [];
  if (path === state.problem?.path) state.jobs = jobs;
}

export const startJob = (order) =>
  attempt("Starting", async () => {
    await saving;
    const { path } = await ask("POST", "jobs", { path: state.problem.path }, order);
    await refreshJobs();
    state.job = path;
  });

export const steerJob = (action, path) =>
  attempt("Asking the job", async () => {
    await ask("POST", `jobs/${action}`, { path });
    await refreshJobs();
  });

export function showResult(path) {
  Object.assign(state, { resultPath: path, tab: "results" });
}

async function poll() {
  try {
    if (state.problem) await Promise.all([state.busy.Saving || refreshProblem(), refreshJobs()]);
    state.lost = null;
  } catch (error) {
    state.lost = error.message;
  }
  setTimeout(poll, 1000);
}

const canBeRead = () => state.problem?.data && !state.problem.scripts.length;

async function view(what) {
  try {
    return await ask("GET", `view/${what}`, { path: state.problem.path });
  } catch (error) {
    return { error: { key: state.problem?.error?.key ?? "domain", message: error.message } };
  }
}

// The part is read again only if something that it depends on has changed.
watch(
  () => {
    if (!canBeRead()) return null;
    const { path, data } = state.problem;
    const placed = ["support", "load", "solid", "void"].flatMap(entries);
    const isSpatial = placed.some((its) => its?.face || its?.cylinder || its?.box?.[0]?.length === 3);
    const needsMore = state.domain?.error ? state.problem.version : isSpatial && state.domain?.dimension === 2;
    return JSON.stringify([path, data.domain, data.units, placed.map((its) => its?.group).filter(Boolean), needsMore]);
  },
  latestOnly(
    (key) => key && attempt("Reading the file", () => view("domain")),
    (domain) => (state.domain = domain ? markRaw(domain) : null),
  ),
);

watch(
  () => (canBeRead() && state.domain?.places && !state.domain.error ? [state.problem.version, state.domain] : null),
  latestOnly(
    (isReady) => isReady && view("selections"),
    (found) => (state.selections = markRaw(found?.marks ? found : { marks: [], errors: [] })),
  ),
);

watch(
  () => state.resultPath,
  latestOnly(
    (path) => {
      state.result = null;
      return path && attempt("Reading the result", () => ask("GET", "result", { path }));
    },
    (result) => {
      Object.assign(state.shown, { field: result?.fields?.[0]?.name ?? null, axis: "", case: Object.keys(result?.supports ?? {})[0] });
      state.result = result ? markRaw(result) : null;
    },
  ),
);

// The address says what is open, so that a reload shows the same.
export async function begin() {
  const asked = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  await attempt("Reading the file", async () => {
    state.about = await ask("GET", "about");
    if (asked.problem) await enter({ kind: "problem", path: asked.problem });
    else if (!location.hash && state.about.first) await open(state.about.first);
    if (asked.result) state.resultPath = asked.result;
    if (asked.tab && (state.problem || state.resultPath)) state.tab = asked.tab;
    else if (state.jobs[0]?.state === "running") state.tab = "run";
  });
  watch(
    () => Object.entries({ tab: state.tab, problem: state.problem?.path, result: state.resultPath }).filter(([, value]) => value),
    (pairs) => history.replaceState(null, "", `${location.pathname}#${new URLSearchParams(pairs)}`),
    { immediate: true },
  );
  poll();
}
