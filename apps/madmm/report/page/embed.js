// The report of `madmm embed`: the points beside those of classical MDS, and given against fitted distances.

function classicalNote({points: total}, {classical, axes}) {
  const count = classical.points.length / axes.length;
  if (classical.sources > 0) {
    return "Too few pairs are known for classical MDS, so this is a rougher stand-in: " +
        `landmark MDS by the shortest paths from ${classical.sources} points. `;
  }
  return [
    count < total ? `Classical MDS of a sample of ${whole(count)} points` : "Classical MDS of the same distances",
    classical.filled && ", with shortest paths for the unknown ones", ". "
  ];
}

const ERROR_RAMP = [BLUE, [150, 170, 160], [236, 170, 40], [150, 60, 10]];

/** The error at which the colours end: well over the usual one, so that an even fit looks even. */
function worstShownError({errors, points}) {
  const sorted = [...errors].sort((a, b) => a - b), [least, most] = extent(points);
  return Math.max(4 * sorted[sorted.length >> 1], sorted[Math.floor(0.95 * sorted.length)], 1e-6 * (most - least)) || 1;
}

function errorColour(share) {
  const place = 3 * clamp((share - 0.25) / 0.75, 0, 1), stop = Math.min(2, Math.floor(place));
  return mix(ERROR_RAMP[stop], ERROR_RAMP[stop + 1], place - stop);
}

/** A bar of 1, 2 or 5 times a power of ten in the lower left corner. */
function drawScaleBar(pen, {box, zoom, canvas}) {
  const across = 0.9 * canvas.width / box.width, up = 0.9 * canvas.height / box.height;
  const scale = zoom * (box.stretched ? across : Math.min(across, up)), room = canvas.width / 5 / scale;
  const power = 10 ** Math.floor(Math.log10(room));
  const length = power * ([5, 2].find((digit) => digit * power <= room) ?? 1);
  const margin = 6 * OVERSAMPLING, y = canvas.height - margin, right = margin + length * scale;
  drawLine(pen, {x: margin, y}, {x: right, y}, css(INK), 2 * OVERSAMPLING);
  Object.assign(
      pen,
      {font: `${10.5 * OVERSAMPLING}px system-ui, Arial, sans-serif`, textBaseline: "middle", fillStyle: css(INK)});
  pen.fillText(rounded(length, 2), right + margin, y);
}

/** The two panels, and what the user has chosen to see in them. */
class EmbeddingPanels {
  constructor(picture) {
    const dimension = picture.axes.length, count = picture.numbers.length;
    Object.assign(this, {
      picture,
      dimension,
      axes: [0, 1],
      frame: [1, 0, 0, 1],
      outliers: true,
      worstError: worstShownError(picture),
      labels: count <= 60 || picture.labels.some((label) => Number.isNaN(Number(label)))
    });
    const name = (i) => picture.labels[i] ?? `point ${picture.numbers[i]}`;
    const box = boxAround([this.plane(picture.points)]), width = PAGE_WIDTH / 2 - 14;
    const height = dimension === 1 ? 400 : clamp(1.1 * width * box.height / box.width, 300, 500);
    this.robust = new FlatView(width, height, (pen, places) => this.paintFit(pen, places), name);
    this.classical =
        new FlatView(width, height, (pen, places) => this.paint(this.classical, pen, places, () => ORANGE), name);
    this.update();
  }

  /** A line has its points drawn against their numbers. */
  plane(points) {
    const {dimension, axes, picture, frame: [a, b, c, d]} = this;
    return range(points.length / dimension).flatMap((i) => {
      if (dimension === 1) return [points[i], -picture.numbers[i]];
      const [x, y] = axes.map((axis) => points[dimension * i + axis]);
      return [a * x + b * y, c * x + d * y];
    });
  }

  // Distances say nothing of where north is.
  turn() {
    const [a, b, c, d] = this.frame;
    this.update({frame: [c, d, -a, -b]});
  }

  mirror() {
    const [a, b, c, d] = this.frame;
    this.update({frame: [-a, -b, c, d]});
  }

  update(change = {}) {
    Object.assign(this, change);
    const [robust, classical] =
        [this.picture.points, this.picture.classical.points].map((points) => this.plane(points));
    const stretched = this.dimension === 1, size = (box) => Math.hypot(box.width, stretched ? 0 : box.height);
    const [own, both] = [boxAround([robust], stretched), boxAround([robust, classical], stretched)];
    // One scale for both panels, unless classical MDS has flown so far apart that the fit would be a speck.
    this.sameScale ??= size(both) < 2.5 * size(own);
    this.robust.show(robust, this.sameScale ? both : own);
    this.classical.show(classical, both);
  }

  paintFit(pen, places) {
    const {outliers, errors, worst} = this.picture, opacity = clamp(1.6 / Math.sqrt(outliers.length), 0.1, 0.9);
    for (const [a, b] of this.outliers ? outliers : []) drawLine(pen, places[a], places[b], css(RED, opacity), 1.6);
    const radius = this.paint(this.robust, pen, places, (i) => errorColour(errors[i] / this.worstError));
    const named = this.labels ? [] : worst.filter((row) => row[3] >= this.worstError);
    drawLabels(pen, named.map((row) => places[row[4]]), named.map((row) => row[0]), radius);
  }

  /** Returns the radius of the dots. */
  paint(view, pen, places, colourOf) {
    const radius = Math.min(7, dotRadius(places.length, pen.canvas));
    places.forEach(({x, y}, i) => drawDot(pen, x, y, radius, css(colourOf(i), 0.9)));
    if (this.labels) drawLabels(pen, places, this.picture.labels, radius);
    drawScaleBar(pen, view);
    return radius;
  }
}

function pointsSection(summary, picture) {
  const panels = new EmbeddingPanels(picture), {k} = summary.settings, drawn = picture.numbers.length;
  const axisNames = picture.axes.map((share, axis) => `x${axis + 1}: ${percent(share ?? 0)} of the variance`);
  const axisMenu = (text, which) =>
      menu(text, axisNames, which,
           (axis) => panels.update({axes: panels.axes.map((other, i) => (i === which ? axis : other))}));
  const panel = (title, view) => element("div", {class: "tile"}, element("b", {}, title), view.canvas);
  return section(
      "The points",
      controls(k > 2 && [axisMenu("First axis", 0), axisMenu("Second axis", 1)],
               k > 1 && [button("Turn", () => panels.turn()), button("Mirror", () => panels.mirror())],
               checkbox("Labels", panels.labels, (labels) => panels.update({labels})),
               summary.outliers > 0 && checkbox("Rejected pairs", true, (outliers) => panels.update({outliers}))),
      columns(figure("embedding", panel("Robust embedding", panels.robust),
                     picture.worst.length > 0 &&
                         `A point is blue if the median error of its distances is under ${
                             rounded(panels.worstError / 4, 2)}, ` +
                             `and turns through yellow to brown at ${rounded(panels.worstError, 2)}. `,
                     k === 1 && "The coordinate runs across, and the order of the input downwards. ",
                     k > picture.axes.length && `The page holds the first ${picture.axes.length} of ${k} axes. `,
                     drawn < summary.points && `This is a sample of ${counted(drawn, "point")}. `,
                     summary.outliers > 0 &&
                         (picture.outliers.length < summary.outliers
                              ? `Red lines join the ${picture.outliers.length} rejected pairs with the largest errors. `
                              : "A red line joins each rejected pair. "),
                     MOVING_HINT),
              figure("classical", panel("Classical MDS", panels.classical), classicalNote(summary, picture),
                     "It is turned to lie like the fit, and drawn ",
                     panels.sameScale ? "at the same scale." : "much smaller.")));
}

function distancesSection(summary, {pairs, outliers}) {
  const sampled = range(pairs.length / 3).map((i) => pairs.subarray(3 * i, 3 * i + 3));
  const kept = sampled.filter((pair) => !pair[2]), rejected = sampled.filter((pair) => pair[2]);
  const withWorst = rejected.length < outliers.length;  // So that a few among millions are not missed.
  if (withWorst) rejected.push(...outliers.map((pair) => pair.slice(2, 4)));
  const dots = (rows, name, colour) => ({
    x: rows.map((pair) => pair[1]),
    y: rows.map((pair) => pair[0]),
    name,
    colour,
    dots: rows.length > 500 ? 2.2 : 5,
    opacity: rows.length > 500 ? 0.6 : 0.9
  });
  const longest = extent([...kept, ...rejected].map((pair) => pair[1]))[1];
  const log = extent(rejected.map((pair) => pair[0]))[1] > 20 * longest && longest > 0;
  const shortest = log ? extent(sampled.map((pair) => pair[1] || NaN))[0] : 0;
  const plot = chart({
    x: {label: "fitted distance", log},
    y: {label: "given distance", log},
    height: 380,
    series: [
      {x: [shortest, longest], y: [shortest, longest], colour: GREY, dashed: true}, dots(kept, "kept", BLUE),
      ...(rejected.length ? [dots(rejected, "rejected", RED)] : [])
    ]
  });
  const added = withWorst ? ", and the worst of the rejected" : "";
  const worst = outliers.slice(0, 12).map(([, , given, fitted, a, b]) => [a, b, rounded(given, 5), rounded(fitted, 5)]);
  return section(
      "The distances",
      columns(
          figure("distances", plot, "A pair that is fitted exactly lies on the diagonal. ",
                 sampled.length < summary.pairs && `This is a sample of ${counted(sampled.length, "pair")}${added}. `,
                 summary.settings.squared && "All distances on this page are the roots of those in the files."),
          worst.length > 0 &&
              element("figure", {id: "outliers"}, table(["Point", "Point", "Given", "Fitted"], worst),
                      element("figcaption", {},
                              "The rejected pairs with the largest errors. outliers.csv lists them all."))));
}

function worstPointsSection({worst}) {
  const rows =
      worst.map(([label, pairs, rejected, error]) => [label, whole(pairs), whole(rejected), rounded(error, 3)]);
  return section(
      "The worst points",
      element("figure", {id: "worst-points"}, table(["Point", "Pairs", "Rejected", "Median error"], rows),
              element("figcaption", {}, "The points whose distances fit worst. point_errors.csv lists them all.")));
}

const embedReport = {
  title: ({points, settings, inputs}) =>
      `${counted(points, "point")} in ${counted(settings.k, "dimension")}, from ${inputName(inputs)}`,

  words({points, pairs, outliers, stress, methods}, picture) {
    const known = pairs / (points * (points - 1) / 2), sampled = picture.pairs;
    const errors = range(sampled.length / 3)
                       .filter((i) => !sampled[3 * i + 2] && sampled[3 * i] > 0)
                       .map((i) => Math.abs(sampled[3 * i + 1] / sampled[3 * i] - 1))
                       .sort((a, b) => a - b);
    const median = errors[errors.length >> 1];
    return [
      `The input has ${counted(pairs, "distance")}`, known < 1 && `, which is ${percent(known)} of all pairs`, ". ",
      outliers > 0 && `The fit rejects ${whole(outliers)} of them (${percent(outliers / pairs)}). `,
      outliers === 0 && "The fit rejects none of them. ",
      errors.length > 0 &&
          `The median error of those that it keeps is ${median < 1e-6 ? "under a millionth" : percent(median)}. `,
      stress !== null && `The stress over all pairs is ${rounded(stress, 2)}. `,
      methods.length > 0 && `Beside the loop it used: ${methods.join(", ")}.`
    ];
  },

  draw: (summary, picture) => [pointsSection(summary, picture), distancesSection(summary, picture),
                               ...(picture.worst.length > 0 ? [worstPointsSection(picture)] : [])],
};
