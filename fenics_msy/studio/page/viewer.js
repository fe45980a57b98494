// The view that turns, pans and zooms. It draws named layers, and knows nothing of problems.

import { OrbitControls, THREE } from "./lib/three.js";
import { layOutLabels } from "./labels.js";

const VIEWS = { Iso: [1, -1.35, 1], Top: [0, -1e-4, 1], Front: [0, -1, 0], Right: [1, 0, 0] };
export const VIEW_NAMES = Object.keys(VIEWS);
// In pixels: a press that moves further is a drag and no click.
const CLICK = 5;

export class Viewer {
  constructor(element, { onHover, onPick, onTurn }) {
    this.element = element;
    this.renderer = new THREE.WebGLRenderer({ antialias: true, alpha: true });
    this.renderer.setPixelRatio(devicePixelRatio);
    this.renderer.localClippingEnabled = true;
    this.labels = Object.assign(document.createElement("div"), { className: "labels" });
    element.append(this.renderer.domElement, this.labels);

    this.camera = new THREE.OrthographicCamera();
    this.camera.up.set(0, 0, 1);
    const lamp = new THREE.DirectionalLight(0xffffff, 1.9);
    lamp.position.set(-0.4, 0.7, 1);
    this.camera.add(lamp, lamp.target);
    this.scene = new THREE.Scene().add(this.camera, new THREE.AmbientLight(0xffffff, 1.25));
    this.layers = new Map();
    this.target = null;
    this.bounds = new THREE.Box3(new THREE.Vector3(), new THREE.Vector3(1, 1, 1));

    this.controls = new OrbitControls(this.camera, this.renderer.domElement);
    this.controls.zoomToCursor = true;
    this.controls.addEventListener("change", () => this.draw());
    this.onTurn = onTurn;
    // The part stays fitted to the view until the user moves it.
    this.controls.addEventListener("start", () => (this.isFitted = false));
    new ResizeObserver(() => (this.isFitted ? this.look() : this.resize())).observe(element);

    let pressed = null;
    element.addEventListener("pointerdown", (event) => (pressed = event));
    element.addEventListener("pointermove", (event) => event.buttons || onHover(this.hit(event)));
    element.addEventListener("pointerleave", () => onHover(null));
    element.addEventListener("pointerup", (event) => {
      const isClick = pressed && Math.hypot(event.x - pressed.x, event.y - pressed.y) < CLICK;
      if (isClick && event.button === 0) onPick(this.hit(event), event.shiftKey || event.ctrlKey || event.metaKey);
    });
    element.addEventListener("keydown", (event) => this.steer(event));
  }

  get size() {
    return this.bounds.getSize(new THREE.Vector3()).length();
  }

  set(name, ...objects) {
    this.layers.get(name)?.removeFromParent().traverse((its) => {
      its.geometry?.dispose();
      its.material?.dispose();
    });
    const layer = new THREE.Group();
    objects.filter(Boolean).forEach((object) => layer.add(object));
    this.layers.set(name, layer);
    this.scene.add(layer);
    this.draw();
  }

  // The camera stays where the user left it, unless the part is another one.
  frame(object, view) {
    const bounds = new THREE.Box3().setFromObject(object);
    const same = this.view && bounds.intersectsBox(this.bounds) && this.subject === view.subject;
    if (same && !view.isWhole) return;
    const hasGrown = !same || Math.abs(bounds.getSize(new THREE.Vector3()).length() / this.size - 1) > 0.3;
    Object.assign(this, { bounds, subject: view.subject });
    if (hasGrown) this.look((this.view = view.name));
  }

  look(name) {
    const direction = name ? new THREE.Vector3(...VIEWS[name]) : this.camera.position.clone().sub(this.controls.target);
    this.bounds.getCenter(this.controls.target);
    this.camera.position.copy(this.controls.target).add(direction.setLength(2 * this.size));
    Object.assign(this.camera, { near: -4 * this.size, far: 8 * this.size, zoom: 1 });
    this.resize();
    this.controls.update();
    this.camera.updateMatrixWorld();
    const seen = this.bounds.clone().applyMatrix4(this.camera.matrixWorldInverse).getSize(new THREE.Vector3());
    this.camera.zoom = 1.45 * Math.min(this.camera.right / seen.x, this.camera.top / seen.y);
    this.isFitted = true;
    this.resize();
  }

  resize() {
    const { clientWidth: width, clientHeight: height } = this.element;
    if (!width || !height) return;
    const top = this.size / 2;
    Object.assign(this.camera, { top, bottom: -top, right: (top * width) / height, left: (-top * width) / height });
    this.camera.updateProjectionMatrix();
    this.renderer.setSize(width, height);
    this.draw();
  }

  draw() {
    this.frameRequest ??= requestAnimationFrame(() => {
      this.frameRequest = null;
      this.renderer.render(this.scene, this.camera);
      layOutLabels(this.scene, this.camera, this.labels);
      this.onTurn([0, 1, 2].map((axis) => new THREE.Vector3().setComponent(axis, 1).transformDirection(this.camera.matrixWorldInverse)));
    });
  }

  // The tag and the point of the target's triangle under the pointer.
  hit(event) {
    if (!this.target) return null;
    const box = this.element.getBoundingClientRect();
    const caster = new THREE.Raycaster();
    caster.setFromCamera({ x: (2 * (event.x - box.x)) / box.width - 1, y: 1 - (2 * (event.y - box.y)) / box.height }, this.camera);
    caster.ray.recast(-4 * this.size);
    this.target.updateMatrixWorld();
    const [found] = caster.intersectObject(this.target);
    return found ? { tag: this.target.geometry.userData.tags[found.faceIndex], point: found.point.toArray() } : null;
  }

  // Arrows turn, and pan with Shift. Plus and minus zoom, and Home fits.
  steer(event) {
    const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
    const zoom = { "+": 1.2, "=": 1.2, "-": 1 / 1.2 }[event.key];
    const { camera, controls } = this;
    this.isFitted &&= !step && !zoom;
    if (step && event.shiftKey) {
      const shift = new THREE.Vector3(...step, 0).multiplyScalar(-camera.top / camera.zoom / 8).applyQuaternion(camera.quaternion);
      for (const point of [camera.position, controls.target]) point.add(shift);
    } else if (step) {
      const arm = camera.position.sub(controls.target);
      const tilt = THREE.MathUtils.clamp(arm.angleTo(camera.up) + 0.2 * step[1], 1e-4, Math.PI - 1e-4);
      const turn = Math.atan2(arm.y, arm.x) - 0.2 * step[0];
      arm.set(Math.cos(turn) * Math.sin(tilt), Math.sin(turn) * Math.sin(tilt), Math.cos(tilt)).multiplyScalar(2 * this.size).add(controls.target);
    } else if (zoom) camera.zoom *= zoom;
    else if (event.key === "Home") this.look();
    else return;
    event.preventDefault();
    controls.update();
    this.resize();
  }
}
