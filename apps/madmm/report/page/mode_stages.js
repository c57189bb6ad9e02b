// Each kind of domain has a stage: {node, aspect, hint, controls(redrawTiles), show(mode, inPlace), drawTile(canvas,
// mode)}. A click on it calls choose(mode, true), and the view then stays where it is.

/** A rotation that looks straight at the peak of a close-up, from the side that faces away from the origin. */
function facing({positions, triangles, peak}) {
  const normals = cornerNormals(positions, triangles), normal = [0, 0, 0];
  const along = (vector, at) => sum(range(3).map((k) => normal[k] * vector[at + k]));
  triangles.forEach((vertex, corner) => {
    if (vertex !== peak) return;
    const sign = along(normals, 3 * corner) < 0 ? -1 : 1;
    for (let k = 0; k < 3; ++k) normal[k] += sign * normals[3 * corner + k] || 0;
  });
  const [x, y, z] = normal.map((part) => (along(positions, 3 * peak) < 0 ? -part : part));
  return turned(UPRIGHT[1], -Math.atan2(x, z), Math.atan2(y, Math.hypot(x, z)));
}

/** The part of a solid around a small mode, with the numbers of its `members` in the whole. Null for a wide mode. */
function closeUp({positions, triangles}, modes, mode) {
  const peak = 3 * modes.peakVertex(mode);
  const squaredGap = (v) => (positions[3 * v] - positions[peak]) ** 2 +
      (positions[3 * v + 1] - positions[peak + 1]) ** 2 + (positions[3 * v + 2] - positions[peak + 2]) ** 2;
  let reach = 40 / modes.size;  // Squared, as is the next. It takes in some neighbours of even a single vertex.
  modes.forEach(mode,
                (vertex, share) => { reach = Math.max(reach, Math.abs(share) > 0.05 ? 2 * squaredGap(vertex) : 0); });
  if (reach > 0.35 ** 2) return null;
  const members = [], places = new Int32Array(modes.size).fill(-1), corners = [];
  for (let v = 0; v < modes.size; ++v) {
    if (squaredGap(v) <= reach) places[v] = members.push(v) - 1;
  }
  for (let t = 0; t < (triangles?.length ?? 0); t += 3) {
    const a = places[triangles[t]], b = places[triangles[t + 1]], c = places[triangles[t + 2]];
    if (a >= 0 && b >= 0 && c >= 0) corners.push(a, b, c);
  }
  if (triangles && corners.length === 0) return null;
  const own = members.flatMap((v) => [...positions.subarray(3 * v, 3 * v + 3)]);
  return {members, peak: places[peak / 3], positions: Float32Array.from(own), triangles: triangles && corners};
}

/** Finds the side that shows most of a mode. Another has to be much better than the front. */
function sideFinder(solid, camera, modes) {
  let sides = null;
  return (mode) => {
    const {front, home} = camera;
    if (sides?.[0].home !== home) {
      const others = [1, -1].flatMap((sign) => [turned(front, sign * 1.3, 0.15), turned(front, 0, sign * 1.2)]);
      sides = [home, turned(front, Math.PI - 0.3, 0.15), ...others].map((rotation) => ({rotation, home}));
      const {positions, triangles, normals} = solid, size = modes.many ? 400 : 160;
      for (const side of sides)
        side.coverage = new Raster(size, size).draw({positions, triangles, normals}, side).coverage();
    }
    const scores = sides.map((side, i) => {
      let seen = 0;
      modes.forEach(mode, (vertex, share) => { seen += side.coverage[vertex] * share ** 2; });
      return ([2.5, 1.5][i] ?? 1) * seen;
    });
    return sides[Math.max(0, scores.indexOf(Math.max(...scores)))];
  };
}

function solidStage(picture, modes, choose) {
  const solid = {positions: picture.positions, triangles: picture.triangles};
  const camera = new Camera([solid]), aspect = aspectOf([solid], camera), sideFor = sideFinder(solid, camera, modes);
  const CUTS = 50;
  let shown = ALL_MODES, cut = CUTS, lastDrawn = null;
  const view = new SolidView(camera, PAGE_WIDTH, aspect > 1.8 ? 440 : 540, (pen, [raster], unit) => {
    lastDrawn = raster;
    modes.drawColourBar(pen, shown, unit);
    if (shown === ALL_MODES || !modes.many) return;
    const {x, y, hidden} = raster.locate(modes.peakVertex(shown));
    pen.beginPath();
    pen.arc(x, y, 24 * unit, 0, 2 * Math.PI);
    Object.assign(pen, {strokeStyle: css(INK, hidden ? 0.3 : 0.8), lineWidth: unit}).stroke();
  });
  addClick(view.canvas, (x, y) => {
    const scale = lastDrawn.width / view.canvas.width;
    choose(modes.strongest[lastDrawn.vertexAt(scale * x, scale * y)] ?? ALL_MODES, true);
  });
  // A cloud may fill a volume. Its points shrink where a mode is weak, so that one can look in.
  const sizesFor = (mode) =>
      modes.strengths(mode).map((strength) => (mode === ALL_MODES ? 1 : 0.25 + Math.sqrt(strength)));
  const draw = () => {
    if (!solid.triangles) {
      const [low, high] = extent(solid.positions, 2, 3), level = low + (high - low) * (cut + 0.01) / CUTS;
      solid.sizes = sizesFor(shown).map((size, v) => (solid.positions[3 * v + 2] <= level ? size : 0));
    }
    view.show(Object.assign(solid, {colours: modes.colours(shown, true)}));
  };
  const cutter = () => slider("Cut along z", CUTS, (level) => {
    cut = level;
    draw();
  });
  return {
    node: view.canvas,
    aspect,
    hint: TURNING_HINT,
    turns: true,
    controls: (redrawTiles) => [camera.upMenu(redrawTiles), !solid.triangles && cutter()],
    show(mode, inPlace) {
      if (mode !== ALL_MODES && view.solids.length > 0 && !inPlace) camera.look(sideFor(mode).rotation);
      shown = mode;
      draw();
    },
    drawTile(canvas, mode) {
      const pen = canvas.getContext("2d"), colours = modes.colours(mode), sizes = !solid.triangles && sizesFor(mode);
      const raster = () => new Raster(canvas.width, canvas.height);
      const part = modes.many && closeUp(solid, modes, mode);
      if (part) {
        if (sizes) part.sizes = part.members.map((v) => sizes[v]);
        const own =
            colourArray(part.members.length, (i) => colours.subarray(3 * part.members[i], 3 * part.members[i] + 3));
        return raster().draw(part, {rotation: part.triangles ? facing(part) : camera.home}).paint(pen, own);
      }
      const side = sideFor(mode);
      (sizes ? raster().draw({...solid, sizes}, side) : (side.raster ??= raster().draw(solid, side)))
          .paint(pen, colours);
    },
  };
}

function flatStage(picture, modes, choose, points) {
  const box = boxAround([points]), edges = picture.edges ?? [];
  const labels = picture.labels?.length ? picture.labels : modes.size <= 60 ? Array.from(picture.vertices, String) : [];
  const drawEdges = (pen, places) => {
    const colour = css(mix([255, 255, 255], GREY, clamp(40 / Math.sqrt(edges.length), 0.2, 0.6)));
    for (let end = 0; end < edges.length; end += 2)
      drawLine(pen, places[edges[end]], places[edges[end + 1]], colour, 1.3);
  };
  const radiusOn = (canvas) => (edges.length ? 1 : 2.2) * dotRadius(modes.size, canvas);
  // The strongest nodes come last and largest, so that a mode on a few nodes is not buried.
  const drawNodes = (pen, places, nodes, colours, strengths) => {
    const radius = radiusOn(pen.canvas);
    const largest = Math.max(radius, edges.length ? dotRadius(sum(strengths) + 30, pen.canvas) : 0);
    for (const i of nodes.sort((a, b) => strengths[a] - strengths[b])) {
      const colour = mix([...colours.subarray(3 * i, 3 * i + 3)], GREY, 0.3 * (1 - strengths[i]) ** 8);
      drawDot(pen, places[i].x, places[i].y, radius + (largest - radius) * strengths[i], css(colour));
    }
  };
  let shown = ALL_MODES, backdrop = null;
  const view = new FlatView(PAGE_WIDTH, 540, (pen, places) => {
    drawEdges(pen, places);
    drawNodes(pen, places, range(modes.size), modes.colours(shown, true), modes.strengths(shown));
    drawLabels(pen, places, labels, radiusOn(pen.canvas));
    modes.drawColourBar(pen, shown);
  }, (i) => labels[i] ?? `vertex ${picture.vertices[i]}`);
  addClick(view.canvas, (x, y) => choose(modes.strongest[view.pointAt(x, y)] ?? ALL_MODES, true));
  return {
    node: view.canvas,
    aspect: clamp(box.width / box.height, 1, 2.2),
    hint: MOVING_HINT,
    show(mode) {
      shown = mode;
      view.show(points, box);
    },
    drawTile(canvas, mode) {
      if (!backdrop) {
        backdrop = {pen: canvas.cloneNode().getContext("2d"), places: projected(points, box, canvas)};
        drawEdges(backdrop.pen, backdrop.places);
        drawNodes(backdrop.pen, backdrop.places, range(modes.size), colourArray(modes.size, () => BLANK),
                  new Float32Array(modes.size));
      }
      const pen = canvas.getContext("2d"), nodes = [];
      pen.drawImage(backdrop.pen.canvas, 0, 0);
      modes.forEach(mode, (vertex) => nodes.push(vertex));
      drawNodes(pen, backdrop.places, nodes, modes.colours(mode), modes.strengths(mode));
    },
  };
}

function curveStage({places, axis}, modes, choose) {
  const node = element("div"), lowest = Math.min(0, extent(modes.shares)[0] / 32767);
  /** A run of zeros is given by its two ends. */
  const curve = (mode, scale) => {
    const x = [], y = [];
    let next = 0;
    const add = (vertex, value) => x.push(places[vertex]) && y.push(value);
    const addZerosUpTo = (vertex) => vertex > next && [next, vertex - 1].forEach((end) => add(end, 0));
    modes.forEach(mode, (vertex, share) => {
      addZerosUpTo(vertex);
      add(vertex, scale * share);
      next = vertex + 1;
    });
    addZerosUpTo(modes.size);
    return {x, y, colour: modes.colourOf(mode)};
  };
  return {
    node,
    aspect: 2.4,
    hint: "",
    ownColours: true,
    show(mode) {
      const series = (mode === ALL_MODES ? range(modes.count) : [mode]).map((one) => curve(one, modes.peaks[one]));
      const click = (place) => {
        const after = places.findIndex((one) => one >= place);
        choose(mode === ALL_MODES ? modes.strongest[after] ?? ALL_MODES : ALL_MODES, true);
      };
      const x = {label: axis, integer: axis === "row"};
      node.replaceChildren(chart({x, y: {label: "value"}, series, width: PAGE_WIDTH, height: 380, click}));
    },
    drawTile(canvas, mode) {
      const pen = canvas.getContext("2d"), {x, y, colour} = curve(mode, 1);
      const points = x.flatMap((place, i) => [place, y[i]]);
      const [start, end, ...line] = projected([places[0], 0, places.at(-1), 0, ...points],
                                              boxAround([[places[0], lowest, places.at(-1), 1]], true), canvas);
      drawLine(pen, start, end, css(GREY, 0.5), 1);
      pen.beginPath();
      line.forEach(({x, y}) => pen.lineTo(x, y));
      Object.assign(pen, {strokeStyle: css(colour), lineWidth: 3, lineJoin: "round"}).stroke();
    },
  };
}
