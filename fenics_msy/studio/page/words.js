// Names and numbers as the page writes them.

import { state } from "./state.js";

export const SECTIONS = { support: "Support", load: "Load", solid: "Keep solid", void: "Keep clear", brace: "Brace" };
export const JOBS = { preview: "Estimate", check: "Check as drawn", run: "Optimization", tradeoff: "Trade-off" };
const STATES = { running: "Running", stopping: "Stopping", stopped: "Stopped", killed: "Killed", failed: "Failed", met: "Limits met", missed: "Limit missed" };

export const nameEntry = (key) => `${SECTIONS[key.split(".")[0]]} ${key.split(".")[1]}`;
export const nameJob = (job) => `${job.number}. ${JOBS[job.kind]}`;
export const nameState = (job) => (job.kind === "preview" && job.state === "met" ? "Done" : STATES[job.state]);
export const spell = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
export const currentJob = () => state.jobs.find((job) => job.path === state.job) ?? state.jobs[0];
export const hasResult = (job) => job.kind !== "preview" && ["met", "missed"].includes(job.state);

export function formatNumber(value) {
  if (value === null) return "\u2013";
  const isPlain = value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e7);
  return isPlain ? value.toLocaleString("en", { maximumSignificantDigits: 4 }) : value.toExponential(2);
}

export function formatTime(seconds) {
  const whole = Math.round(seconds);
  return whole < 60 ? `${whole} s` : whole < 3600 ? `${Math.floor(whole / 60)} min ${whole % 60} s` : `${(whole / 3600).toFixed(1)} h`;
}

// That of a plain number of this kind.
export function nameUnit(kind) {
  const units = state.problem?.data?.units;
  const plain = { angle: "\u00b0", factor: "\u00d7 load", share: "of yield" };
  if (!kind || kind in plain) return plain[kind] ?? "";
  if (!units?.length) return "";
  const [length, force] = [units.length, units.force ?? "N"];
  const stress = length === "mm" && force === "N" ? "MPa" : `${force}/${length}\u00b2`;
  return { length, force, stress, work: `${force} ${length}`, acceleration: `${length}/s\u00b2`, mass: "kg" }[kind];
}
