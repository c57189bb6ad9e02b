// The report of `madmm modes`: a large view of one mode or of all, and a gallery.
//
// Each kind of domain has a stage: {node, aspect, hint, show(mode), drawTile(canvas, mode)}. Mode −1 is all of them.

const ALL_MODES = -1;

class Modes {
  constructor({peaks, shares}) {
    Object.assign(this, {peaks, shares, count: peaks.length, size: shares.length / peaks.length});
  }

  /** As parts of the mode's peak. */
  values(mode) {
    return Float32Array.from(this.shares.subarray(mode * this.size, (mode + 1) * this.size), (share) => share / 32767);
  }

  colours(mode) {
    if (mode === ALL_MODES) return (this.overview ??= this.mixedColours());
    const values = this.values(mode);
    this.scale ??= range(511).map((step) => signedColour(step / 255 - 1));
    return colourArray(this.size, (i) => this.scale[Math.round(255 * (values[i] + 1))]);
  }

  /** The largest magnitude at each vertex. */
  strengths(mode) {
    const strengths = new Float32Array(this.size);
    for (const one of mode === ALL_MODES ? range(this.count) : [mode]) {
      this.values(one).forEach((value, i) => { strengths[i] = Math.max(strengths[i], Math.abs(value)); });
    }
    return strengths;
  }

  /** Each vertex in the colours of the modes that are strong there. */
  mixedColours() {
    const sums = new Float64Array(4 * this.size), strengths = this.strengths(ALL_MODES);
    for (const mode of range(this.count)) {
      const colour = [...distinctColour(mode), 1];
      this.values(mode).forEach((value, i) => {
        for (let k = 0; k < 4 && value; ++k) sums[4 * i + k] += value ** 2 * colour[k];
      });
    }
    return colourArray(
        this.size,
        (i) => mix(BLANK, range(3).map((k) => sums[4 * i + k] / (sums[4 * i + 3] || 1)), strengths[i] ** 0.6));
  }
}

function solidStage(picture, modes) {
  const solid = {positions: picture.positions, triangles: picture.triangles};
  const camera = new Camera([solid]), aspect = aspectOf([solid], camera);
  const view = new SolidView(camera, PAGE_WIDTH, aspect > 1.8 ? 440 : 540);
  const sidesOf =
      (home) => [home, turned(camera.front, Math.PI - 0.3, 0.15),
                 ...[1, -1].flatMap(
                     (sign) => [turned(camera.front, sign * 1.3, 0.15), turned(camera.front, 0, sign * 1.2)])]
                    .map(
                        (rotation) => (
                            {rotation, home, coverage: new Raster(160, 160).draw(solid, {rotation, home}).coverage()}));
  let sides = null;
  // The side that shows most of a mode. Another has to be much better than the front.
  const sideFor = (mode) => {
    if (sides?.[0].home !== camera.home) sides = sidesOf(camera.home);
    const values = modes.values(mode);
    const scores = sides.map((side, i) => (i === 0       ? 2.5
                                               : i === 1 ? 1.5
                                                         : 1) *
                                 sum(side.coverage.map((pixels, v) => pixels * values[v] ** 2)));
    return sides[Math.max(0, scores.indexOf(Math.max(...scores)))];
  };
  return {
    node: view.canvas,
    aspect,
    camera,
    hint: TURNING_HINT,
    show(mode) {
      if (mode !== ALL_MODES && view.solids.length > 0) camera.look(sideFor(mode).rotation);
      view.show(Object.assign(solid, {colours: modes.colours(mode)}));
    },
    drawTile(canvas, mode) {
      const side = sideFor(mode);
      side.raster ??= new Raster(canvas.width, canvas.height).draw(solid, side);
      side.raster.paint(canvas.getContext("2d"), modes.colours(mode));
    },
  };
}

function flatStage(picture, modes, points) {
  const box = boxAround([points]), edges = picture.edges ?? [];
  const labels = picture.labels?.length ? picture.labels : modes.size <= 60 ? Array.from(picture.vertices, String) : [];
  const drawEdges = (pen, places) => {
    const colour = css(mix([255, 255, 255], GREY, clamp(40 / Math.sqrt(edges.length), 0.2, 0.6)));
    for (let end = 0; end < edges.length; end += 2)
      drawLine(pen, places[edges[end]], places[edges[end + 1]], colour, 1.3);
  };
  // The strongest nodes come last and largest, so that a mode on a few nodes is not buried.
  const drawNodes = (pen, places, mode, radius) => {
    const colours = modes.colours(mode), strengths = modes.strengths(mode);
    const largest = Math.max(radius, edges.length ? dotRadius(sum(strengths) + 30, pen.canvas) : 0);
    for (const i of range(modes.size).sort((a, b) => strengths[a] - strengths[b])) {
      const colour = mix([...colours.subarray(3 * i, 3 * i + 3)], GREY, 0.3 * (1 - strengths[i]) ** 8);
      drawDot(pen, places[i].x, places[i].y, radius + (largest - radius) * strengths[i], css(colour));
    }
  };
  const radiusOn = (canvas) => (edges.length ? 1 : 2.2) * dotRadius(modes.size, canvas);
  let shown = ALL_MODES, backdrop = null;
  const view = new FlatView(PAGE_WIDTH, 540, (pen, places) => {
    drawEdges(pen, places);
    drawNodes(pen, places, shown, radiusOn(pen.canvas));
    drawLabels(pen, places, labels, radiusOn(pen.canvas));
  }, (i) => labels[i] ?? `vertex ${picture.vertices[i]}`);
  return {
    node: view.canvas,
    aspect: clamp(box.width / box.height, 1, 2.2),
    hint: MOVING_HINT,
    show(mode) {
      shown = mode;
      view.show(points, box);
    },
    drawTile(canvas, mode) {
      const pen = canvas.getContext("2d"), places = projected(points, box, canvas);
      if (!backdrop) drawEdges((backdrop = canvas.cloneNode()).getContext("2d"), places);
      pen.drawImage(backdrop, 0, 0);
      drawNodes(pen, places, mode, radiusOn(canvas));
    },
  };
}

function curveStage({places}, modes, label) {
  const node = element("div"), lowest = Math.min(0, extent(modes.shares)[0] / 32767);
  const curve = (mode) => ({
    x: places,
    y: Float64Array.from(modes.values(mode), (value) => value * modes.peaks[mode]),
    colour: distinctColour(mode)
  });
  return {
    node,
    aspect: 2.4,
    hint: "",
    ownColours: true,
    show(mode) {
      const series = (mode === ALL_MODES ? range(modes.count) : [mode]).map(curve);
      node.replaceChildren(
          chart({x: {label, integer: label === "row"}, y: {label: "value"}, series, width: PAGE_WIDTH, height: 380}));
    },
    drawTile(canvas, mode) {
      const pen = canvas.getContext("2d"), values = modes.values(mode);
      const points = range(modes.size).flatMap((i) => [places[i], values[i]]);
      const [start, end, ...line] = projected([places[0], 0, places.at(-1), 0, ...points],
                                              boxAround([[places[0], lowest, places.at(-1), 1]], true), canvas);
      drawLine(pen, start, end, css(GREY, 0.5), 1);
      pen.beginPath();
      line.forEach(({x, y}) => pen.lineTo(x, y));
      Object.assign(pen, {strokeStyle: css(distinctColour(mode)), lineWidth: 3, lineJoin: "round"}).stroke();
    },
  };
}

/** The stage, and what its caption must say of it. */
function stageFor(summary, picture, modes) {
  const part = (words) => (picture.simplified ? words : "");
  if (picture.view === "surface") {
    return [solidStage(picture, modes), part(`The surface is simplified to ${whole(modes.size)} vertices.`)];
  }
  if (picture.view === "cloud") {
    return [
      picture.dimension === 3 ? solidStage(picture, modes) : flatStage(picture, modes, picture.positions),
      part(`This is a sample of ${counted(modes.size, "point")}.`)
    ];
  }
  if (picture.view === "curves") {
    return [
      curveStage(picture, modes, summary.domain.kind === "points" ? "x" : "row"),
      part(`The curves are simplified to their largest value in each of ${counted(modes.size, "piece")}.`)
    ];
  }
  const edges = picture.edges.length / 2;
  const source = {operator: "the matrix's graph", points: "the graph of neighbours"}[summary.domain.kind] ??
      "the graph";
  return [
    flatStage(picture, modes, graphLayout(modes.size, picture.edges)),
    [
      `The layout comes from ${source} alone.`,
      part(` This is a sample of ${counted(modes.size, "node")}, joined where the nodes nearest to them are.`),
      edges < picture.all_edges && ` Only ${whole(edges)} of ${counted(picture.all_edges, "edge")} are drawn.`
    ]
  ];
}

function colourScale(peak) {
  const stops = range(21).map((step) => css(signedColour(step / 10 - 1)));
  return [
    rounded(-peak), element("span", {class: "scale", style: `background: linear-gradient(to right, ${stops})`}),
    rounded(peak)
  ];
}

/** Tiles of the modes, sixty more at each request. */
function modeGallery(picture, modes, stage, choose) {
  const across = tilesAcross(modes.count, stage.aspect), width = PAGE_WIDTH / across - 16;
  const grid = tiles(across), more = button("Show more modes", () => extend());
  function extend() {
    for (const mode of range(modes.count).slice(grid.children.length, grid.children.length + 60)) {
      const canvas = newCanvas(width, Math.min(300, width / stage.aspect));
      stage.drawTile(canvas, mode);
      grid.append(element("button", {class: "tile", click: () => choose(mode)}, canvas,
                          element("b", {}, swatch(distinctColour(mode)), `Mode ${mode + 1}`),
                          `energy ${rounded(picture.energies[mode])} · ${percent(picture.supports[mode])}`));
    }
    more.hidden = grid.children.length === modes.count;
  }
  extend();
  return {
    grid,
    more,
    redraw() {
      grid.replaceChildren();
      extend();
    }
  };
}

const modesReport = {
  title: ({settings, mu, inputs}) =>
      `${counted(settings.k, mu === 0 ? "eigenvector" : "compressed mode")} of ${fileName(inputs[0])}`,

  words(summary, picture) {
    const [low, high] = extent(picture.energies), energy = (value) => rounded(value, 4);
    const support = sum(picture.supports) / picture.supports.length;
    return [
      `The input is ${picture.description}. `,
      `At μ = ${rounded(summary.mu, 4)}, a mode covers ${percent(support)} of it on average`,
      summary.mu > 0 ? ", and is exactly zero elsewhere. " : ". ",
      low === high ? `The energy is ${energy(low)}.` : `The energies run from ${energy(low)} to ${energy(high)}.`
    ];
  },

  draw(summary, picture) {
    const modes = new Modes(picture.modes), [stage, note] = stageFor(summary, picture, modes);
    const key = element("span"), names = ["all modes", ...range(modes.count).map((mode) => `mode ${mode + 1}`)];
    const chooser = menu("Show", names, 0, (choice) => choose(choice - 1));
    function choose(mode) {
      stage.show(mode);
      chooser.lastChild.selectedIndex = mode + 1;
      key.replaceChildren(...(mode === ALL_MODES || stage.ownColours ? [] : colourScale(modes.peaks[mode])));
    }
    const gallery = modeGallery(picture, modes, stage, (mode) => {
      choose(mode);
      stage.node.scrollIntoView({block: "nearest"});
    });
    // Eigenvectors overlap everywhere, and the first is often constant.
    choose(modes.count === 1 ? 0 : summary.mu === 0 && !stage.ownColours ? 1 : ALL_MODES);
    return section(
        "The modes", controls(chooser, stage.camera?.upMenu(gallery.redraw), key),
        figure("modes", stage.node, modes.count > 1 && "Shown together, each mode has the colour of its dot below. ",
               note, " ", stage.hint),
        figure("gallery", gallery.grid,
               "Each mode with its energy and the share that it covers, scaled to its own peak",
               stage.ownColours ? ". " : ": red is positive, blue negative and grey zero. ",
               stage.camera && "Each is seen from a side that shows it. ",
               modes.count < summary.settings.k && `The page holds only the first ${whole(modes.count)}. `,
               "Click one to enlarge it."),
        controls(gallery.more));
  },
};
