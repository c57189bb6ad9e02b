// The values of the modes at the vertices that are drawn, and their colours.

const ALL_MODES = -1;
const NO_MODE = -1;

/** In compressed columns, as drawn_modes.hpp describes them. */
class Modes {
  constructor(columns) {
    Object.assign(this, columns, {count: columns.peaks.length});
    this.many = this.count > PALETTE.length;
    this.findStrongest();
    this.hues = this.many ? this.huesApart() : range(this.count);
  }

  /** Calls use(vertex, share) wherever a mode is not zero, with its value as a part of its peak. */
  forEach(mode, use) {
    for (let at = this.starts[mode]; at < this.starts[mode + 1]; ++at) use(this.vertices[at], this.shares[at] / 32767);
  }

  peakVertex(mode) {
    let peak = 0;
    this.forEach(mode, (vertex, share) => { peak = Math.abs(share) === 1 ? vertex : peak; });
    return peak;
  }

  /** At each vertex: the mode with the largest magnitude, its part of its own peak, and the runner-up. */
  findStrongest() {
    const [first, second] = [0, 1].map(() => new Float32Array(this.size));
    [this.strongest, this.runnerUp] = [0, 1].map(() => new Int32Array(this.size).fill(NO_MODE));
    for (const mode of range(this.count)) {
      this.forEach(mode, (vertex, share) => {
        const size = Math.abs(share) * this.peaks[mode];
        if (size > first[vertex]) {
          [second[vertex], this.runnerUp[vertex]] = [first[vertex], this.strongest[vertex]];
          [first[vertex], this.strongest[vertex]] = [size, mode];
        } else if (size > second[vertex]) {
          [second[vertex], this.runnerUp[vertex]] = [size, mode];
        }
      });
    }
    this.strength = first.map((size, vertex) => size && Math.min(1, size / this.peaks[this.strongest[vertex]]));
  }

  /** A place in the palette for each mode, which as a rule no mode beside it has. */
  huesApart() {
    const beside = range(this.count).map(() => new Set()), hues = [];
    this.runnerUp.forEach((other, vertex) => {
      const mode = this.strongest[vertex];
      if (other !== NO_MODE) beside[Math.max(mode, other)].add(Math.min(mode, other));
    });
    for (const mode of range(this.count)) {
      const taken = new Set([...beside[mode]].map((other) => hues[other]));
      const inTurn = range(PALETTE.length).map((step) => (mode + step) % PALETTE.length);
      hues.push(inTurn.find((hue) => !taken.has(hue)) ?? inTurn[0]);
    }
    return hues;
  }

  colourOf(mode) {
    return PALETTE[this.hues[mode]];
  }

  /** Three bytes for each vertex. If asked, one of many modes lies on a pale partition, to show where it is. */
  colours(mode, amongOthers = false) {
    if (mode === ALL_MODES) return (this.overview ??= this.many ? this.partition(1) : this.mixedColours());
    const ground = amongOthers && this.many ? (this.pale ??= this.partition(0.16))
                                            : (this.blank ??= colourArray(this.size, () => BLANK));
    const colours = ground.slice();
    this.scale ??= range(511).map((step) => signedColour(step / 255 - 1));
    this.forEach(mode, (vertex, share) => colours.set(this.scale[Math.round(255 * (share + 1))], 3 * vertex));
    return colours;
  }

  /** The magnitude at each vertex, from 0 to 1. */
  strengths(mode) {
    if (mode === ALL_MODES) return this.strength;
    const strengths = new Float32Array(this.size);
    this.forEach(mode, (vertex, share) => { strengths[vertex] = Math.abs(share); });
    return strengths;
  }

  /** Each vertex in the colour of its strongest mode. */
  partition(depth) {
    return colourArray(this.size, (vertex) => {
      const mode = this.strongest[vertex];
      return mode === NO_MODE ? BLANK : mix(BLANK, this.colourOf(mode), depth * (0.45 + 0.55 * this.strength[vertex]));
    });
  }

  /** Each vertex in the colours of the modes that are strong there. */
  mixedColours() {
    const sums = new Float64Array(4 * this.size);
    for (const mode of range(this.count)) {
      const colour = [...this.colourOf(mode), 1];
      this.forEach(mode, (vertex, share) => {
        for (let k = 0; k < 4; ++k) sums[4 * vertex + k] += share ** 2 * colour[k];
      });
    }
    return colourArray(
        this.size,
        (i) => mix(BLANK, range(3).map((k) => sums[4 * i + k] / (sums[4 * i + 3] || 1)), this.strength[i] ** 0.6));
  }

  /** The colours of one mode's values, in the lower right corner. `unit` is a pixel of the page in those of the pen. */
  drawColourBar(pen, mode, unit = OVERSAMPLING) {
    if (mode === ALL_MODES) return;
    const [width, height] = [12 * unit, 150 * unit], left = pen.canvas.width - 72 * unit;
    const top = pen.canvas.height - height - 14 * unit;
    pen.fillStyle = "rgba(255,255,255,0.85)";
    pen.fillRect(left - 6 * unit, top - 12 * unit, 78 * unit, height + 26 * unit);
    for (const step of range(height)) {
      pen.fillStyle = css(signedColour(1 - 2 * (step + 0.5) / height));
      pen.fillRect(left, top + step, width, 1);
    }
    Object.assign(pen,
                  {font: `${11 * unit}px system-ui, Arial, sans-serif`, textBaseline: "middle", textAlign: "left"});
    pen.fillStyle = css(INK);
    for (const share of [1, 0.5, 0, -0.5, -1]) {
      const y = top + height * (1 - share) / 2;
      pen.fillRect(left + width, y - unit / 2, 3 * unit, unit);
      pen.fillText(rounded(share * this.peaks[mode]), left + width + 6 * unit, y);
    }
  }
}
