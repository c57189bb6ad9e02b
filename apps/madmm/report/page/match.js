// The report of `madmm match`: the shapes coloured alike, the landmarks of a pair, and the accuracy.

/** Its landmarks by their numbers, as {vertex, rejected}. */
function landmarksOf({landmarks}) {
  return new Map(
      range(landmarks.length / 3)
          .map((i) => [landmarks[3 * i], {vertex: landmarks[3 * i + 1], rejected: landmarks[3 * i + 2] === 1}]));
}

/** The pairs of drawn shapes with landmarks in common. Those with the most rejected ones come first. */
function linkedPairs(shapes) {
  return shapes
      .flatMap((a, i) => shapes.slice(i + 1).map((b) => {
        const shared = [...a.marks]
                           .filter(([number]) => b.marks.has(number))
                           .map(([number, mark]) =>
                                    ({from: mark.vertex, to: b.marks.get(number).vertex, rejected: mark.rejected}));
        return {
          a,
          b,
          shared: shared.sort((p, q) => p.rejected - q.rejected),
          rejected: shared.filter((mark) => mark.rejected).length
        };
      }))
      .filter((pair) => pair.shared.length > 0)
      .sort((p, q) => q.rejected - p.rejected);
}

function drawLandmark(pen, {x, y, hidden}, colour, radius) {
  drawDot(pen, x, y, radius, css(colour, hidden ? 0.4 : 1), hidden ? null : "#fff");
}

function shapesFigure(summary, {shapes, landmarks_sampled: sampled}, camera) {
  const aspect = aspectOf(shapes, camera);
  const across = shapes.length === 2 ? 2 : shapes.length === 6 ? 3 : tilesAcross(shapes.length, aspect);
  const width = PAGE_WIDTH / across - 16;
  let marked = true;
  const cells = shapes.map((shape) => {
    const view = new SolidView(camera, width, Math.min(380, width / aspect), (pen, [raster], unit) => {
      for (const {vertex, rejected} of marked ? shape.marks.values() : []) {
        if (rejected) drawLandmark(pen, raster.locate(vertex), RED, unit * clamp(width / 85, 2.3, 4));
      }
    });
    return element("div", {class: shape.suspect ? "tile suspect" : "tile"}, view.show(shape).canvas,
                   element("b", {}, shape.name), `residual ${rounded(shape.residual, 2)}`,
                   shape.reversed >= 0.1 && ` · ${percent(shape.reversed)} inside out`, shape.mirrored && " · mirrored",
                   shape.suspect && " · suspect");
  });
  const anyRejected = summary.outliers > 0, which = sampled ? "a sample of the" : "the";
  const part = `These are ${shapes.length} of the ${whole(summary.shapes)} shapes: `;
  function mark(on) {
    marked = on;
    camera.changed();
  }
  return [
    controls(camera.upMenu(), anyRejected && checkbox("Rejected landmarks", true, mark)),
    figure("shapes", tiles(across, cells), "Points that correspond have the same colour. ",
           "The shapes that fit worst come first. ",
           anyRejected && `Red dots are both ends of ${which} rejected landmarks, and faint on the far side. `,
           shapes.length < summary.shapes && [part, "those that fit worst, a partner of each, and the first. "],
           shapes.some((shape) => shape.simplified) && "The surfaces are simplified. ", TURNING_HINT)
  ];
}

function landmarksSection({shapes, landmarks_sampled: sampled}, camera) {
  const pairs = linkedPairs(shapes);
  if (pairs.length === 0) return null;
  let pair = pairs[0], withKept = true;
  const view =
      new SolidView(camera, PAGE_WIDTH, 440, (pen, [left, right], unit) => {
        for (const {from, to, rejected} of pair.shared.filter((mark) => withKept || mark.rejected)) {
          const ends = [left.locate(from), right.locate(to)];
          ends[1].x += left.width;
          drawLine(pen, ...ends, rejected ? css(RED, 0.9) : css(INK, clamp(6 / pair.shared.length, 0.04, 0.22)),
                   unit * (rejected ? 1.3 : 0.8));
          ends.forEach((end) => drawLandmark(pen, end, rejected ? RED : INK, unit * (rejected ? 4.5 : 2.8)));
        }
      }).show(pair.a, pair.b);
  const names =
      pairs.map(({a, b, shared, rejected}) => `${a.name} and ${b.name}: ${rejected} of ${shared.length} rejected`);
  return section(
      "Landmarks",
      controls(menu("Pair", names, 0,
                    (choice) => {
                      pair = pairs[choice];
                      view.show(pair.a, pair.b);
                    }),
               checkbox("Kept landmarks", true,
                        (on) => {
                          withKept = on;
                          view.draw();
                        })),
      figure("landmarks", view.canvas,
             `${sampled ? "A sample of the" : "The"} landmarks of one pair: kept in black, and rejected in red. `,
             "outliers.csv lists all that were rejected."));
}

function accuracyFigure({by_diameter: byDiameter, by_root_of_area: byArea, curve_step: step, maps}) {
  const curve = ({curve: y}, name, colour) => ({x: y.map((_, i) => i * step), y, name, colour});
  return figure(
      "accuracy", chart({
        x: {label: "geodesic error", limits: [0, step * (byDiameter.curve.length - 1)]},
        y: {label: "points within it", limits: [0, 1], format: (share) => `${Math.round(100 * share)}%`},
        series: [curve(byDiameter, "by the diameter", BLUE), curve(byArea, "by the root of the area", ORANGE)],
      }),
      `Accuracy of ${counted(maps, "map")} against the ground truth, by the Princeton protocol.`);
}

function residualsFigure({residuals}) {
  return figure(
      "fit", chart({
        x: {label: "shapes, from the best fit to the worst", integer: true},
        y: {label: "residual", limits: [0, 1.15 * extent(residuals)[1] || 1]},
        series: [{
          x: range(residuals.length).map((i) => i + 1),
          y: residuals,
          colour: BLUE,
          dots: residuals.length > 100 ? 3 : 7
        }],
      }),
      "The gap between a shape and its partners, as a part of their extent in joint coordinates. shapes.csv has each.");
}

const matchReport = {
  title: ({shapes}) => `Correspondence of ${counted(shapes, "shape")}`,

  words({maps, links, landmarks, outliers: rejected, accuracy, suspect_shapes: suspects}) {
    const truth = accuracy?.landmarks;
    return [
      `The shapes are linked in ${counted(links, "pair")}, and the result has ${counted(maps, "map")}. `,
      landmarks > 0 ? `Of ${counted(landmarks, "landmark")}, the fit rejects ${whole(rejected)}. `
                    : "There are no landmarks, so left and right rest on the orientation of the surfaces. ",
      suspects.length > 0 && `The maps of ${counted(suspects.length, "shape")} are suspect. `,
      accuracy &&
          `Against the ground truth, the mean error is ${percent(accuracy.by_diameter.mean_error)} of the diameter, ` +
              `and ${percent(accuracy.by_diameter.within["0.05"])} of the points are within 5%. `,
      truth?.wrong > 0 &&
          `Of the ${whole(truth.wrong)} plainly wrong landmarks, it finds ${whole(truth.wrong_rejected)}.`
    ];
  },

  draw(summary, picture) {
    for (const shape of picture.shapes) {
      shape.marks = landmarksOf(shape);
      shape.colours = shape.colours.map((channel) => 75 + 0.7 * channel);  // Paler, so that red stands out.
    }
    const camera = new Camera(picture.shapes);
    return [
      section("The shapes", shapesFigure(summary, picture, camera)), landmarksSection(picture, camera),
      picture.space && shapeSpaceSection(picture.space),
      (summary.accuracy || summary.shapes > 2) &&
          section("How well they fit",
                  columns(summary.accuracy && accuracyFigure(summary.accuracy), residualsFigure(picture)))
    ];
  },
};
