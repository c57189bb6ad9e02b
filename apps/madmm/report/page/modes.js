// The report of `madmm modes` and `localise`: a large view of one mode or of all, histograms, and a gallery.

/** The stage, and what its caption must say of it. */
function stageFor(summary, picture, modes, choose) {
  const part = (words) => (picture.simplified ? words : "");
  if (picture.view === "surface") {
    return [solidStage(picture, modes, choose), part(`The surface is simplified to ${whole(modes.size)} vertices.`)];
  }
  if (picture.view === "grid") {
    const size = picture.axes.map((places) => whole(places.length)).join(" × ");
    return [gridStage(picture, modes, choose), part(`The grid is simplified to ${size} cells.`)];
  }
  if (picture.view === "cloud") {
    return [
      (picture.dimension === 3 ? solidStage : flatStage)(picture, modes, choose, picture.positions),
      part(`This is a sample of ${counted(modes.size, "point")}.`)
    ];
  }
  if (picture.view === "curves") {
    return [
      curveStage(picture, modes, choose),
      part(`The curves are simplified to their largest value in each of ${counted(modes.size, "piece")}.`)
    ];
  }
  if (picture.view === "matrix") {
    return [
      matrixStage(picture, modes, choose),
      part(`The rows are simplified to their largest value in each of ${counted(modes.size, "piece")}.`)
    ];
  }
  const edges = picture.edges.length / 2;
  const source = {operator: "the matrix's graph", points: "the graph of neighbours"}[summary.domain.kind] ??
      "the graph";
  return [
    flatStage(picture, modes, choose, picture.positions ?? graphLayout(modes.size, picture.edges)),
    [
      !picture.positions && `The layout comes from ${source} alone.`,
      part(` This is a sample of ${counted(modes.size, "node")}, joined where the nodes nearest to them are.`),
      edges < picture.all_edges && ` Only ${whole(edges)} of ${counted(picture.all_edges, "edge")} are drawn.`
    ]
  ];
}

const modeFacts = ({energies, supports, measure, measures}, mode) =>
    (measure ? `${measure} ${rounded(measures[mode])}`
             : `energy ${rounded(energies[mode])} · ${percent(supports[mode])}`);

/** A menu, or a field for the number where a menu would be too long. */
function modeChooser(count, choose) {
  if (count <= 200) {
    const names = ["all modes", ...range(count).map((mode) => `mode ${mode + 1}`)];
    const node = menu("Show", names, 0, (choice) => choose(choice - 1));
    return {node, show: (mode) => { node.lastChild.selectedIndex = mode + 1; }};
  }
  const change = () => choose(clamp(Math.round(Number(field.value)), 0, count) - 1);
  const field = element("input", {type: "number", min: 0, max: count, placeholder: "all", change});
  return {
    node: element("label", {}, "Show mode ", field),
    show: (mode) => { field.value = mode === ALL_MODES ? "" : mode + 1; }
  };
}

/** Tiles of the modes, some more at each request. */
function modeGallery(picture, modes, stage, choose) {
  const batch = modes.count > 120 ? 20 : 60;
  const across = tilesAcross(Math.min(batch, modes.count), stage.aspect), width = PAGE_WIDTH / across - 16;
  const grid = tiles(across), more = button("Show more modes", () => extend());
  function extend() {
    for (const mode of range(modes.count).slice(grid.children.length, grid.children.length + batch)) {
      const canvas = newCanvas(width, Math.min(300, width / stage.aspect));
      stage.drawTile(canvas, mode);
      grid.append(element("button", {class: "tile", click: () => choose(mode)}, canvas,
                          element("b", {}, swatch(modes.colourOf(mode)), `Mode ${mode + 1}`),
                          modeFacts(picture, mode)));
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

function modeHistograms({energies, supports}) {
  return columns(figure("energies", histogram(energies, "energy", "modes"), "The energies, with the L1 term."),
                 figure("supports", histogram(supports.map((share) => 100 * share), "support, %", "modes"),
                        "The share of the domain on which a mode is not zero."));
}

const modesReport = {
  title: ({settings, mu, inputs}) =>
      `${counted(settings.k, mu === 0 ? "eigenvector" : "compressed mode")} of ${inputName(inputs)}`,

  words(summary, picture) {
    const [low, high] = extent(picture.energies), energy = (value) => rounded(value, 4);
    const support = sum(picture.supports) / picture.supports.length;
    return [
      `The input is ${picture.description}. `,
      `At μ = ${rounded(summary.mu, 4)}, a mode covers ${percent(support)} of it on average`,
      summary.mu > 0 ? ", and is exactly zero elsewhere. " : ". ",
      low === high ? `The energy is ${energy(low)}.` : `The energies run from ${energy(low)} to ${energy(high)}.`,
      "energy_excess" in summary && summary.mu > 0 &&
          ` Without the L1 term their sum is ${
              rounded(summary.energy_excess, 3)} over that of the lowest eigenvalues, ` +
              `${rounded(summary.eigenvalue_sum, 9)}, and ${rounded(100 * summary.leakage, 2)}% of the modes lies ` +
              "outside the span of those eigenvectors."
    ];
  },

  draw(summary, picture) {
    const modes = new Modes(picture.modes), [stage, note] = stageFor(summary, picture, modes, choose);
    const facts = element("span", {id: "facts"});
    const chooser = modeChooser(modes.count, choose);
    function choose(mode, inPlace = false) {
      stage.show(mode, inPlace);
      chooser.show(mode);
      facts.textContent = mode === ALL_MODES ? "" : modeFacts(picture, mode);
    }
    const gallery = modeGallery(picture, modes, stage, (mode) => {
      choose(mode);
      stage.node.scrollIntoView({block: "nearest"});
    });
    // Eigenvectors overlap everywhere, and the first is often constant.
    choose(modes.count === 1 ? 0 : summary.mu === 0 && !stage.ownColours && !stage.together ? 1 : ALL_MODES);
    const together = modes.many && !stage.ownColours
        ? "Shown together, each place has the colour of its strongest mode. "
        : "Shown together, each mode has the colour of its dot below. ";
    return section(
        "The modes", controls(chooser.node, stage.controls?.(gallery.redraw), facts),
        figure("modes", stage.node,
               modes.count > 1 && (stage.together ?? [together, "A click shows the mode that is strongest there. "]),
               summary.domain.complex && "The modes are complex, and their moduli are drawn. ", note,
               modes.thinned && " The faintest values are drawn as zero.", " ", stage.hint),
        modes.many && !picture.measure && modeHistograms(picture),
        figure("gallery", gallery.grid,
               `Each mode with its ${picture.measure ?? "energy and the share that it covers"}, scaled to its own peak`,
               stage.ownColours ? ". " : ": red is positive, blue negative and grey zero. ",
               stage.turns &&
                   `Each is seen from a side that shows it${modes.many ? ", and from near if it is small" : ""}. `,
               modes.count < summary.settings.k && `The page holds only the first ${whole(modes.count)}. `,
               "Click one to enlarge it."),
        controls(gallery.more));
  },
};

const localiseReport = {
  title: ({settings, inputs}) => `${counted(settings.k, "localised orbital")} of ${inputName(inputs)}`,

  words({spreads, settings, objective}, {description, measures}) {
    const [low, high] = extent(measures).map((value) => rounded(value, 4));
    return [
      `The input is ${description}. They were mixed within their span for the least `,
      spreads ? "spread ⟨r²⟩ − ⟨r⟩²" : "L1 norm", `, which runs from ${low} to ${high} and sums to `,
      `${rounded(objective, 7)}.`,
      settings.positions.length > 0 && !settings.second_moment &&
          " Without --second-moment, the spreads lack the part outside the span, which no mix changes."
    ];
  },

  draw: (summary, picture) => modesReport.draw(summary, {...picture, measure: summary.spreads ? "spread" : "L1 norm"}),
};
