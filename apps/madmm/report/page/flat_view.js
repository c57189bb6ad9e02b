// Points in a plane, with their labels, on a canvas that can be moved and zoomed.

/** The box around some arrays of x, y, x, y, …. If it is `stretched`, the two axes have scales of their own. */
function boxAround(pointSets, stretched = false) {
  const [[left, right], [bottom, top]] =
      [0, 1].map((axis) => extent(pointSets.flatMap((points) => extent(points, axis, 2))));
  const [width, height] = [right - left, top - bottom], least = (stretched ? 0 : 1e-3 * (width + height)) || 1;
  return {x: (left + right) / 2, y: (bottom + top) / 2, width: width || least, height: height || least, stretched};
}

/** The place on a canvas of each point, so that the box fills it. */
function projected(points, box, canvas, {zoom, shift} = {
  zoom: 1,
  shift: [0, 0]
}) {
  const scales = [0.9 * canvas.width / box.width, 0.9 * canvas.height / box.height];
  const [across, up] = box.stretched ? scales : scales.map(() => Math.min(...scales));
  return range(points.length / 2)
      .map((i) => ({
             x: canvas.width / 2 + zoom * (across * (points[2 * i] - box.x) + shift[0] * canvas.width),
             y: canvas.height / 2 - zoom * (up * (points[2 * i + 1] - box.y) - shift[1] * canvas.width),
           }));
}

/** One that leaves room between this many dots. */
const dotRadius = (count, canvas) =>
    clamp(0.13 * Math.sqrt(canvas.width * canvas.height / count), 1.5, canvas.height / 70 + 2);

/** Draws each label that finds room beside its point. More appear as the view is zoomed. */
function drawLabels(pen, places, labels, radius) {
  const size = 10.5 * OVERSAMPLING, taken = [];
  Object.assign(pen, {
    font: `${size}px system-ui, Arial, sans-serif`,
    textBaseline: "middle",
    lineJoin: "round",
    lineWidth: size / 4,
    strokeStyle: "rgba(255,255,255,0.85)",
    fillStyle: css(INK)
  });
  const inView = range(Math.min(labels.length, places.length))
                     .filter((i) => places[i].x > 0 && places[i].x < pen.canvas.width && places[i].y > size &&
                                 places[i].y < pen.canvas.height - size);
  const gap = inView.length > 60 ? 1.5 * size : 0.1 * size;
  for (const i of inView.slice(0, 1000)) {
    const width = pen.measureText(labels[i]).width, y = places[i].y;
    const x = [places[i].x + radius + 3, places[i].x - radius - 3 - width].find(
        (left) => left >= 0 && left + width <= pen.canvas.width &&
            taken.every((box) => left > box.x + box.width + gap || box.x > left + width + gap ||
                            Math.abs(box.y - y) > size + gap));
    if (x === undefined) continue;
    taken.push({x, y, width});
    pen.strokeText(labels[i], x, y);
    pen.fillText(labels[i], x, y);
  }
}

class FlatView {
  /** `paint(pen, places)` draws the points, and `name(point)` says what is under the pointer. */
  constructor(width, height, paint, name) {
    Object.assign(this, {paint, canvas: newCanvas(width, height), zoom: 1, shift: [0, 0]});
    const redraw = oncePerFrame(() => this.draw());
    const change = (state) => Object.assign(this, state) && redraw();
    addGestures(this.canvas, {
      drag: (dx, dy) => change({shift: [this.shift[0] + dx / this.zoom, this.shift[1] + dy / this.zoom]}),
      zoom: (factor) => change({zoom: clamp(this.zoom * factor, 0.1, 1e6)}),
      reset: () => change({zoom: 1, shift: [0, 0]}),
    });
    addTip(this.canvas, (x, y) => {
      const point = this.pointAt(x, y);
      return point < 0 ? null : name(point);
    });
  }

  /** The one that is nearest to a place on the canvas, or −1 if none is near. */
  pointAt(x, y) {
    const gaps = this.places.map((place) => Math.hypot(place.x - x, place.y - y));
    const [least] = extent(gaps);
    return least < 10 * OVERSAMPLING ? gaps.indexOf(least) : -1;
  }

  show(points, box) {
    Object.assign(this, {points, box}).draw();
  }

  draw() {
    const pen = this.canvas.getContext("2d");
    pen.clearRect(0, 0, this.canvas.width, this.canvas.height);
    this.places = projected(this.points, this.box, this.canvas, this);
    this.paint(pen, this.places);
  }
}

const MOVING_HINT = "Drag to move; Ctrl and the wheel zoom; a double click resets.";
