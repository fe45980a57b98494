// Words beside points of the view, which keep clear of their symbols and of each other.

import { THREE } from "./lib/three.js";

// In pixels: the gaps between a label and an arrow's tip, a place, and another label.
const [FROM_TIP, FROM_PLACE, APART] = [4, 24, 2];

// With an `arrow`, it lies beyond the point in that direction. Otherwise it has a leader.
export function label(text, kind, point, arrow = null) {
  const object = new THREE.Object3D();
  object.position.copy(point);
  object.userData = { arrow, element: Object.assign(document.createElement("span"), { textContent: text, className: `tag ${kind}` }) };
  return object;
}

export function layOutLabels(scene, camera, parent) {
  const labels = [];
  scene.traverse((object) => object.userData.element && labels.push(object));
  parent.replaceChildren(...labels.map(({ userData }) => userData.element));
  const half = new THREE.Vector2(parent.clientWidth / 2, parent.clientHeight / 2);
  const project = (point) => new THREE.Vector2(1, -1).multiply(point.clone().project(camera)).addScalar(1).multiply(half);
  const taken = [];
  for (const { position, userData: { arrow, element } } of labels) {
    const [at, size] = [project(position), new THREE.Vector2(element.offsetWidth, element.offsetHeight)];
    const way = arrow ? project(position.clone().add(arrow)).sub(at) : new THREE.Vector2();
    const hasLeader = way.length() < 1;
    if (hasLeader) way.set(0, -1);
    way.normalize();
    const reach = Math.min(size.x / Math.abs(way.x), size.y / Math.abs(way.y)) / 2 + (hasLeader ? FROM_PLACE : FROM_TIP);
    const box = new THREE.Box2().setFromCenterAndSize(at.clone().addScaledVector(way, reach), size.clone().addScalar(APART));
    while (taken.some((other) => other.intersectsBox(box))) box.translate(new THREE.Vector2(0, way.y > 0 ? 4 : -4));
    taken.push(box);
    element.style.translate = `${Math.round(box.min.x)}px ${Math.round(box.min.y)}px`;
    element.style.setProperty("--leader", `${hasLeader ? at.y - box.max.y + APART : 0}px`);
  }
}
