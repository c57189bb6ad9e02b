// A canvas with solids side by side, which follows a camera.

class SolidView {
  /** `decorate(pen, rasters, unit)` draws over them, where `unit` is a pixel of the page in those of the pen. */
  constructor(camera, width, height, decorate = () => {}) {
    Object.assign(this, {camera, decorate, canvas: newCanvas(width, height), solids: [], rasters: new Map()});
    camera.attach(this.canvas);
    const draft = oncePerFrame(() => this.draw(1));
    camera.listeners.push(() => {
      draft();
      clearTimeout(this.timer);
      this.timer = setTimeout(() => requestAnimationFrame(() => this.draw()), 200);
    });
  }

  /** Each has `colours` as well as what a Raster draws. */
  show(...solids) {
    this.solids = solids;
    this.draw();
    return this;
  }

  /** While the camera moves, a lower resolution keeps up with it. */
  draw(unit = OVERSAMPLING) {
    const [width, height] = [this.canvas.width, this.canvas.height].map((size) => size / OVERSAMPLING * unit);
    const share = Math.floor(width / this.solids.length);
    if (!this.rasters.has(unit)) this.rasters.set(unit, this.solids.map(() => new Raster(share, height)));
    const rasters = this.rasters.get(unit);
    const sheet = element("canvas", {width, height}), pen = sheet.getContext("2d");
    this.solids.forEach((solid, i) => rasters[i].draw(solid, this.camera).paint(pen, solid.colours, i * share));
    this.decorate(pen, rasters, unit);
    const target = this.canvas.getContext("2d");
    target.clearRect(0, 0, this.canvas.width, this.canvas.height);
    target.drawImage(sheet, 0, 0, this.canvas.width, this.canvas.height);
  }
}

/** The width over the height of a panel that suits these solids. */
function aspectOf(solids, camera) {
  const boxes = solids.map((solid) => shadow(solid.positions, camera.home));
  return clamp(sum(boxes.map((box) => box.width)) / sum(boxes.map((box) => box.height)), 0.65, 2.2);
}
