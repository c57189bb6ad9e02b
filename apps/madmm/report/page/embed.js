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
      labels: count <= 60 || picture.labels.some((label) => Number.isNaN(Number(label)))
    });
    const name = (i) => picture.labels[i] ?? `point ${picture.numbers[i]}`;
    const box = boxAround([this.plane(picture.points)]), width = PAGE_WIDTH / 2 - 14;
    const height = dimension === 1 ? 400 : clamp(1.1 * width * box.height / box.width, 300, 500);
    this.robust = new FlatView(width, height, (pen, places) => this.paint(pen, places, BLUE, this.outliers), name);
    this.classical = new FlatView(width, height, (pen, places) => this.paint(pen, places, ORANGE, false), name);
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

  paint(pen, places, colour, withOutliers) {
    const {outliers, labels} = this.picture, radius = Math.min(7, dotRadius(places.length, pen.canvas));
    const opacity = clamp(1.6 / Math.sqrt(outliers.length), 0.1, 0.9);
    for (const [a, b] of withOutliers ? outliers : []) drawLine(pen, places[a], places[b], css(RED, opacity), 1.6);
    for (const {x, y} of places) drawDot(pen, x, y, radius, css(colour, 0.9));
    if (this.labels) drawLabels(pen, places, labels, radius);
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

const embedReport = {
  title: ({points, settings, inputs}) =>
      `${counted(points, "point")} in ${counted(settings.k, "dimension")}, from ${fileName(inputs[0])}`,

  words({points, pairs, outliers}, picture) {
    const known = pairs / (points * (points - 1) / 2), sampled = picture.pairs;
    const errors = range(sampled.length / 3)
                       .filter((i) => !sampled[3 * i + 2] && sampled[3 * i] > 0)
                       .map((i) => Math.abs(sampled[3 * i + 1] / sampled[3 * i] - 1))
                       .sort((a, b) => a - b);
    const median = errors[errors.length >> 1];
    return [
      `The input has ${counted(pairs, "distance")}`, known < 1 && `, which is ${percent(known)} of all pairs`, ". ",
      outliers > 0 ? `The fit rejects ${whole(outliers)} of them (${percent(outliers / pairs)}). `
                   : "The fit rejects none of them. ",
      errors.length > 0 &&
          `The median error of those that it keeps is ${median < 1e-6 ? "under a millionth" : percent(median)}. `,
      median > 0.1 && "That is a poor fit: try a larger -k, and check whether the distances are squared."
    ];
  },

  draw: (summary, picture) => [pointsSection(summary, picture), distancesSection(summary, picture)],
};
