// The part of the report of `madmm match --remesh`: the mean shape, its principal components and their scores.

const SHOWN_DEVIATIONS = 2;
const LISTED_SCORES = 40;

/** The mean, moved along a component by so many standard deviations, and the bluer the further a point moves. */
function variedShape({mean, triangles}, component, deviations) {
  const move = component?.move ?? mean.map(() => 0);
  const lengths = range(mean.length / 3).map((i) => Math.hypot(move[3 * i], move[3 * i + 1], move[3 * i + 2]));
  const longest = extent(lengths)[1] || 1, tint = (i) => (deviations ? lengths[Math.floor(i / 3)] / longest : 0);
  return {
    positions: mean.map((value, i) => value + deviations * move[i]),
    triangles,
    colours: Uint8Array.from(mean, (_, i) => 215 + tint(i) * (BLUE[i % 3] - 215))
  };
}

function meanFigure(space, names) {
  const mean = variedShape(space, null, 0), camera = new Camera([mean]);
  const view = new SolidView(camera, PAGE_WIDTH, 380);
  const along = (component) => view.show(variedShape(space, component, -SHOWN_DEVIATIONS), mean,
                                         variedShape(space, component, SHOWN_DEVIATIONS));
  names.length > 0 ? along(space.components[0]) : view.show(mean);
  return [
    controls(camera.upMenu(), names.length > 1 && menu("Component", names, 0, (i) => along(space.components[i]))),
    figure("mean", view.canvas, "The mean shape, of all that are not suspect",
           names.length > 0 &&
               `, between the shapes ${SHOWN_DEVIATIONS} standard deviations to either side along ` +
                   "a component. Blue parts move most",
           ". mean_shape.ply has it.")
  ];
}

function scoresFigure({components, suspects}, names) {
  const [first, second] = components, shapes = range(suspects.length);
  const dots = (suspect, colour, name) => {
    const some = shapes.filter((i) => suspects[i] === suspect);
    const [x, y] = [some.map((i) => first.scores[i]), some.map((i) => second?.scores[i] ?? i + 1)];
    return {x, y, colour, name: some.length > 0 && name, dots: shapes.length > 100 ? 3 : 7};
  };
  return figure("scores", chart({
                  x: {label: names[0]},
                  y: second ? {label: names[1]} : {label: "shape", integer: true},
                  series: [dots(0, BLUE), dots(1, RED, "suspect")]
                }),
                "The score of each shape, with place, turn and size taken out. scores.csv has them all.");
}

function shapeSpaceSection(space) {
  const names = space.components.map(({share}, i) => `PC${i + 1}, ${percent(share)} of the variance`);
  const leading = space.components.slice(0, 3);
  const listing = () =>
      table(["shape", ...leading.map((_, i) => `PC${i + 1}`)],
            space.names.map((name, i) => [name, ...leading.map(({scores}) => rounded(scores[i], 2))]));
  return section(
      "The mean shape and how they vary", meanFigure(space, names),
      names.length > 0 && columns(scoresFigure(space, names), space.suspects.length <= LISTED_SCORES && listing()));
}
