// What the view shows on each tab.

import { THREE } from "./lib/three.js";
import { markRaw, ref, shallowRef, watch, watchEffect } from "./lib/vue.js";
import { label } from "./labels.js";
import { ask } from "./server.js";
import { arrow, ball, COLOURS, field, highlight, lines, outlined, seat, surface, vector, withGhost } from "./shapes.js";
import { attempt, latestOnly, lookUp, state } from "./state.js";
import { currentJob, formatNumber, nameEntry, nameUnit } from "./words.js";

export const hovered = ref(null);
// The name, the unit and the end of the colours that are shown.
export const legend = shallowRef(null);

export function stage(viewer) {
  const body = shallowRef(null);
  const shown = shallowRef(null);
  const snapshot = shallowRef(null);
  const fields = shallowRef(null);
  const showsDomain = () => state.tab === "setup" || (state.tab === "run" && !snapshot.value);

  function frame(object, dimension, isWhole) {
    const subject = state.problem?.path ?? state.resultPath;
    viewer.frame(object, { name: dimension === 2 ? "Top" : "Iso", subject, isWhole });
  }

  watchEffect(() => {
    const domain = showsDomain() && state.domain?.body ? state.domain : null;
    const mesh = domain && markRaw(surface(domain.body, COLOURS.body));
    if (mesh) frame(mesh, domain.dimension, true);
    const spot = domain?.trouble && vector(domain.trouble);
    const trouble = spot ? [ball(spot, 0.012 * viewer.size, COLOURS.trouble), label("Here", "trouble", spot)] : [];
    viewer.set("domain", mesh, domain && lines(domain.edges), ...trouble);
    viewer.target = !domain || spot || state.tab !== "setup" ? null : domain.hit ? surface(domain.hit, 0) : mesh;
    shown.value = viewer.target && (domain.shown ? markRaw(surface(domain.shown, 0)) : mesh);
    body.value = mesh;
  });

  watchEffect(() => viewer.set("hover", shown.value && hovered.value && highlight(shown.value, [hovered.value], COLOURS.hover, 2)));

  watchEffect(() => {
    const spot = shown.value && state.spot && ball(vector(state.spot), 0.008 * viewer.size, COLOURS.picked);
    viewer.set("picked", shown.value && highlight(shown.value, [...state.picked], COLOURS.picked, 3), spot);
  });

  watchEffect(() => {
    const marks = body.value ? state.selections.marks : [];
    viewer.set("marks", ...marks.flatMap((mark) => drawMark(mark, viewer)));
  });

  watch(
    () => (state.tab === "run" && currentJob()?.snapshot ? `${currentJob().path}\n${currentJob().snapshot}` : null),
    latestOnly(
      (key) => key && ask("GET", "file", { path: `${currentJob().path}/snapshot.json` }).catch(() => null),
      (found) => (snapshot.value = found),
    ),
    { immediate: true },
  );

  watch(
    () => (state.tab === "results" && state.result?.fields?.length ? [state.resultPath, state.shown.field] : null),
    latestOnly(
      (key) => key && attempt("Reading the part", () => ask("GET", "field", { path: key[0], name: key[1] })),
      (found) => (fields.value = found?.points ? { data: found, name: state.shown.field } : null),
    ),
    { immediate: true },
  );

  const section = shallowRef(null);
  watch(
    () => [fields.value, state.shown.axis, state.shown.at],
    latestOnly(
      async ([found, axis, share]) => {
        if (!found || axis === "") return null;
        const bounds = new THREE.Box3().setFromObject(surface(found.data, 0));
        const at = THREE.MathUtils.lerp(bounds.min.getComponent(axis), bounds.max.getComponent(axis), share);
        const data = await attempt("Cutting", () => ask("GET", "field", { path: state.resultPath, name: found.name, axis, at }));
        return data?.points === undefined ? null : { data, axis, at };
      },
      (found) => (section.value = found),
    ),
  );

  watchEffect(() => {
    const described = state.tab === "results" && fields.value && state.result?.fields?.find((its) => its.name === fields.value.name);
    if (state.tab === "run" && snapshot.value) {
      const { name, highest } = snapshot.value;
      const dimension = state.domain?.dimension;
      const colouring = name === "density" ? name : "field";
      const isPlain = name === "density" && dimension === 3;
      const mesh = isPlain ? surface(snapshot.value, COLOURS.body, 0, { flatShading: true }) : field(snapshot.value, highest, { isLit: dimension === 3, colouring });
      if (state.domain?.body) frame(surface(state.domain.body, 0), dimension, true);
      viewer.set("field", mesh, state.domain?.edges && lines(state.domain.edges));
      legend.value = isPlain ? null : { highest, colouring, ...(name === "density" ? { label: "Density", unit: "" } : { label: "Stress, von Mises", unit: ` ${nameUnit("stress")}` }) };
    } else if (described) {
      viewer.set("field", ...drawResult(described, fields.value.data, section.value, viewer, frame));
    } else {
      viewer.set("field");
      legend.value = null;
    }
  });
}

// Of the part's size: how far a motion is drawn, and the longest arrow.
const MOTION = 0.06;
const ARROW = 0.17;

function drawResult(described, data, section, viewer, frame) {
  const { result, shown } = state;
  const highest = described.highest || data.highest;
  frame(surface(data, 0), result.dimension, !state.problem);
  const isMotion = described.name !== "von_mises";
  const scale = isMotion && !section && data.highest ? (shown.exaggeration * MOTION * viewer.size) / data.highest : 0;
  legend.value = { ...described, highest, scale: described.unit === null ? 0 : scale };
  let plane = null;
  if (section) {
    // What lies nearer to the eye is cut away.
    const side = Math.sign(viewer.camera.position.getComponent(section.axis) - viewer.controls.target.getComponent(section.axis)) || 1;
    plane = new THREE.Plane(new THREE.Vector3().setComponent(section.axis, -side), side * section.at);
  }
  const objects = [field(data, highest, { scale, plane, isLit: result.dimension === 3 }), section && outlined(field(section.data, highest, { isLit: false }))];
  const reactions = (shown.reactions && result.supports[shown.case]) || [];
  const most = Math.max(...reactions.map(({ force }) => vector(force).length()));
  reactions.forEach(({ force, at }, n) => {
    const size = vector(force).length();
    if (!(size > 1e-6 * most)) return;
    const span = vector(force).setLength(ARROW * viewer.size * Math.max(size / most, 0.3));
    objects.push(arrow(vector(at), span, viewer.size, COLOURS.reaction));
    objects.push(label(`Support ${n + 1}: ${formatNumber(size)} ${result.force}`, "reaction", vector(at).add(span), span));
  });
  if (!isMotion && result.weakest) objects.push(label("Yields first", "pointer", vector(result.weakest)));
  return objects;
}

function drawMark({ key, mesh, anchors, outward, sizes, at, along }, viewer) {
  const kind = key.split(".")[0];
  const [size, colour] = [viewer.size, COLOURS[kind]];
  const seats = anchors?.map(vector) ?? [viewer.bounds.getCenter(new THREE.Vector3())];
  const point = seats.reduce((sum, its) => sum.addScaledVector(its, 1 / seats.length), new THREE.Vector3());
  const away = vector(outward ?? [0, 0, 0]);
  const isRegion = kind === "solid" || kind === "void" || kind === "brace";
  const sheer = { transparent: true, opacity: 0.5, depthWrite: false, flatShading: true };
  const objects = [mesh && withGhost(surface(mesh, colour, 1, isRegion ? sheer : { flatShading: true }))];
  let [tip, beyond] = [seats[0], null];
  if (kind === "support") objects.push(...seats.map((its) => seat(lookUp(`${key}.fix`), its, away, size)));
  for (const sign of along ? [1, -1] : []) objects.push(arrow(point, vector(along).setLength(sign * 0.4 * ARROW * size), size, colour));
  for (const [name, value] of Object.entries(sizes ?? {})) {
    const direction = Array.isArray(value) ? vector(value) : name === "moment" ? vector([0, 0, value]) : away.clone().multiplyScalar(-value);
    if (!direction.length()) continue;
    const span = direction.setLength(ARROW * size);
    const acts = name === "force" && at ? vector(at) : point;
    // An arrow that pushes on a face ends there.
    const start = span.dot(away) < -1e-6 * span.length() * away.length() ? acts.clone().sub(span) : acts;
    objects.push(arrow(start, span, size, colour, name === "moment" ? 2 : 1));
    [tip, beyond] = start === acts ? [acts.clone().add(span), span] : [start, span.clone().negate()];
  }
  return [...objects, label(nameEntry(key), kind + (state.focused === key ? " focused" : ""), tip, beyond)];
}
