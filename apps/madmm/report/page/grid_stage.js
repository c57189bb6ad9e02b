// Modes on a grid: an image of a plane one, and three slices through one in space.

class Grid {
  constructor({axes, filled}) {
    this.axes = axes.length === 3 ? axes : [...axes, [0]];
    this.filled = filled;
    this.strides = [1, this.axes[0].length, this.axes[0].length * this.axes[1].length];
    // A cell reaches halfway to its neighbours, and as far outwards.
    this.edges = this.axes.map((places) => {
      const padded = places.length === 1 ? [places[0] - 1, places[0], places[0] + 1]
                                         : [2 * places[0] - places[1], ...places, 2 * places.at(-1) - places.at(-2)];
      return range(places.length + 1).map((i) => (padded[i] + padded[i + 1]) / 2);
    });
    this.lengths = this.edges.map((edges) => edges.at(-1) - edges[0]);
  }

  linesOf(cell) {
    return range(3).map((axis) => Math.floor(cell / this.strides[axis]) % this.axes[axis].length);
  }

  /** The slice along the axes `across` and `up` through the lines `through`, as large as fits a box of pixels. */
  slice([across, up], through, box) {
    const scale = Math.min(box.width / this.lengths[across], box.height / this.lengths[up]);
    const [columns, rows] = [across, up].map((axis) => {
      const edges = this.edges[axis], pixels = Math.max(1, Math.round(scale * this.lengths[axis]));
      let line = 0;
      return range(pixels).map((pixel) => {
        while (edges[line + 1] < edges[0] + (pixel + 0.5) / pixels * this.lengths[axis]) ++line;
        return line * this.strides[axis];
      });
    });
    rows.reverse();
    const normal = 3 - across - up, base = through[normal] * this.strides[normal];
    const left = Math.round(box.left + (box.width - columns.length) / 2);
    const top = Math.round(box.top + (box.height - rows.length) / 2);
    const paint = (pen, colours) => {
      const image = new ImageData(columns.length, rows.length);
      let at = 0;
      for (const row of rows) {
        for (const column of columns) {
          const cell = base + row + column;
          for (let k = 0; k < 3; ++k) image.data[at++] = colours[3 * cell + k];
          image.data[at++] = 255 * this.filled[cell];
        }
      }
      pen.putImageData(image, left, top);
    };
    return {normal, top, paint, cellAt: (x, y) => base + rows[Math.floor(y - top)] + columns[Math.floor(x - left)]};
  }
}

function gridStage(picture, modes, choose) {
  const grid = new Grid(picture), inSpace = grid.axes[2].length > 1;
  const planes = inSpace ? [[0, 1], [0, 2], [1, 2]] : [[0, 1]];
  const canvas = newCanvas(PAGE_WIDTH, inSpace ? 340 : 540), pen = canvas.getContext("2d");
  const [margin, barRoom] = [22 * OVERSAMPLING, 80 * OVERSAMPLING], width = (canvas.width - barRoom) / planes.length;
  let through = grid.linesOf(modes.peakVertex(0)), shown = ALL_MODES, slices = [];
  const sliders = range(inSpace ? 3 : 0).map((axis) => slider("xyz"[axis], grid.axes[axis].length - 1, (line) => {
                                               through[axis] = line;
                                               draw();
                                             }));
  function draw() {
    pen.clearRect(0, 0, canvas.width, canvas.height);
    const colours = modes.colours(shown, true);
    slices = planes.map((plane, i) => {
      const box = {left: i * width, top: margin, width: width - margin, height: canvas.height - margin};
      const slice = grid.slice(plane, through, box), [across, up] = plane.map((axis) => "xyz"[axis]);
      slice.paint(pen, colours);
      const place = `${"xyz"[slice.normal]} = ${rounded(grid.axes[slice.normal][through[slice.normal]], 4)}: `;
      Object.assign(pen, {font: `${12 * OVERSAMPLING}px system-ui, Arial, sans-serif`, fillStyle: css(INK)});
      Object.assign(pen, {textAlign: "center", textBaseline: "middle"});
      pen.fillText(`${inSpace ? place : ""}${across} across, ${up} up`, box.left + box.width / 2,
                   slice.top - margin / 2);
      return slice;
    });
    modes.drawColourBar(pen, shown);
    sliders.forEach((one, axis) => { one.lastChild.value = through[axis]; });
  }
  addClick(canvas, (x, y) => {
    const cell = slices.map((slice) => slice.cellAt(x, y)).find(Number.isFinite);
    choose(modes.strongest[cell] ?? ALL_MODES, true);
  });
  return {
    node: canvas,
    aspect: clamp(grid.lengths[0] / grid.lengths[1], 1, 2.2),
    hint: inSpace ? "The slices pass through a mode's peak, until the sliders move them." : "",
    controls: () => sliders,
    show(mode) {
      shown = mode;
      if (mode !== ALL_MODES) through = grid.linesOf(modes.peakVertex(mode));
      draw();
    },
    drawTile(tile, mode) {
      const box = {left: 0, top: 0, width: tile.width, height: 0.94 * tile.height};
      grid.slice([0, 1], grid.linesOf(modes.peakVertex(mode)), box).paint(tile.getContext("2d"), modes.colours(mode));
    },
  };
}
