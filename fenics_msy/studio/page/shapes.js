// From the server's triangles to things in the view.

import { THREE } from "./lib/three.js";

export const COLOURS = {
  body: 0xb9c3cd, edge: 0x35414d, hover: 0x7fc0f5, picked: 0x1f83ea, reaction: 0x17212b,
  support: 0x0c9668, brace: 0x0c9668, load: 0xe0561a, solid: 0x6b5bd2, void: 0xc9a100, trouble: 0xd7191c,
};
// From low to high. The legend in studio.css has the same.
const RAMPS = {
  field: ["#30409b", "#2d8fd5", "#34c6a5", "#b6df4b", "#fbb02d", "#d7301f"],
  density: ["#eef2f6", "#8aa0b6", "#1f3347"],
};

export const vector = (values) => new THREE.Vector3(values[0], values[1], values[2] ?? 0);

function unpack(text, Kind) {
  const bytes = atob(text);
  const array = new Uint8Array(bytes.length);
  for (let n = 0; n < bytes.length; n++) array[n] = bytes.charCodeAt(n);
  return new Kind(array.buffer);
}

function toGeometry(data) {
  const geometry = new THREE.BufferGeometry();
  geometry.setAttribute("position", new THREE.BufferAttribute(unpack(data.points, Float32Array), 3));
  geometry.setIndex(new THREE.BufferAttribute(unpack(data.triangles, Uint32Array), 1));
  geometry.userData.tags = data.tags && unpack(data.tags, Uint32Array);
  return geometry;
}

function place(object, data) {
  object.position.fromArray(data.origin);
  return object;
}

// A higher `level` wins where surfaces coincide.
function paint(level, options) {
  return new THREE.MeshLambertMaterial({
    side: THREE.DoubleSide, polygonOffset: true, polygonOffsetFactor: 1 - level / 4, polygonOffsetUnits: 4 - level, ...options,
  });
}

export function surface(data, colour, level = 0, options = {}) {
  const geometry = toGeometry(data);
  geometry.computeVertexNormals();
  return place(new THREE.Mesh(geometry, paint(level, { color: colour, ...options })), data);
}

export function lines(data) {
  return place(new THREE.LineSegments(toGeometry(data), new THREE.LineBasicMaterial({ color: COLOURS.edge })), data);
}

export function outlined(mesh) {
  const material = new THREE.LineBasicMaterial({ color: COLOURS.reaction, depthTest: false });
  return mesh.add(new THREE.LineSegments(new THREE.EdgesGeometry(mesh.geometry, 179), material));
}

// The triangles of a surface that have one of these tags. What is hidden shows through faintly.
export function highlight(whole, tags, colour, level) {
  const { index, attributes, userData } = whole.geometry;
  const corners = [];
  userData.tags.forEach((tag, n) => tags.includes(tag) && corners.push(...index.array.subarray(3 * n, 3 * n + 3)));
  const geometry = new THREE.BufferGeometry().setIndex(corners);
  for (const name of ["position", "normal"]) geometry.setAttribute(name, attributes[name].clone());
  const mesh = new THREE.Mesh(geometry, paint(level, { color: colour }));
  mesh.position.copy(whole.position);
  return withGhost(mesh);
}

export function withGhost(mesh) {
  const faint = new THREE.MeshBasicMaterial({ color: mesh.material.color, transparent: true, opacity: 0.22, depthTest: false });
  return mesh.add(new THREE.Mesh(mesh.geometry, faint));
}

// Coloured by its values, and moved by its motion times `scale`.
export function field(data, highest, { scale = 0, plane = null, isLit = true, colouring = "field" } = {}) {
  const ramp = RAMPS[colouring].map((its) => new THREE.Color(its));
  const geometry = toGeometry(data);
  const values = unpack(data.values, Float32Array);
  const [colours, colour] = [new Float32Array(3 * values.length), new THREE.Color()];
  values.forEach((value, n) => {
    const height = Math.min(Math.max(value / highest || 0, 0), 0.9999) * (ramp.length - 1);
    colour.lerpColors(ramp[Math.floor(height)], ramp[Math.floor(height) + 1], height % 1).toArray(colours, 3 * n);
  });
  geometry.setAttribute("color", new THREE.BufferAttribute(colours, 3));
  if (scale) unpack(data.motion, Float32Array).forEach((by, n) => (geometry.attributes.position.array[n] += scale * by));
  const options = { vertexColors: true, side: THREE.DoubleSide, clippingPlanes: plane ? [plane] : [] };
  const material = isLit ? new THREE.MeshLambertMaterial({ ...options, flatShading: true }) : new THREE.MeshBasicMaterial(options);
  return place(new THREE.Mesh(geometry, material), data);
}

// Symbols lie over the part, since most begin inside a bore.
function symbol(geometry, colour, point, direction) {
  const mesh = new THREE.Mesh(geometry, new THREE.MeshLambertMaterial({ color: colour, depthTest: false, transparent: true }));
  mesh.renderOrder = 1;
  mesh.position.copy(point);
  mesh.quaternion.setFromUnitVectors(new THREE.Vector3(0, 1, 0), direction.clone().normalize());
  return mesh;
}

// A moment has two heads.
export function arrow(start, span, size, colour, heads = 1) {
  const [length, head] = [span.length(), Math.min(0.035 * size, 0.6 * span.length())];
  const shaft = new THREE.CylinderGeometry(head / 9, head / 9, length - head).translate(0, (length - head) / 2, 0);
  const group = new THREE.Group().add(symbol(shaft, colour, start, span));
  for (let n = 0; n < heads; n++) {
    group.add(symbol(new THREE.ConeGeometry(head / 2.8, head).translate(0, length - (0.5 + 0.7 * n) * head, 0), colour, start, span));
  }
  return group;
}

// A clamp is a cube, a pin a ball, a wall a disc, and a roller a cone.
export function seat(fix, point, outward, size) {
  const radius = 0.012 * size;
  const isClamp = fix === undefined || fix === "xyz" || fix === "xy";
  const geometry = isClamp ? new THREE.BoxGeometry(1.6 * radius, 1.6 * radius, 1.6 * radius)
    : fix === "pin" ? new THREE.SphereGeometry(radius)
    : fix === "rest" ? new THREE.CylinderGeometry(2 * radius, 2 * radius, radius / 2)
    : new THREE.ConeGeometry(radius, 2 * radius).translate(0, -radius, 0);
  return symbol(geometry, COLOURS.support, point, outward.length() ? outward.clone().negate() : new THREE.Vector3(0, 0, 1));
}

export function ball(point, radius, colour) {
  return symbol(new THREE.SphereGeometry(radius), colour, point, new THREE.Vector3(0, 0, 1));
}
