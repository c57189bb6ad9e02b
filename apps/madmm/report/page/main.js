// Puts the page together.

function drawPage() {
  const {summary, history, picture} = readData();
  const jobs = {modes: modesReport, localise: localiseReport, match: matchReport, embed: embedReport};
  const job = jobs[summary.command] ?? {title: () => "A generic solve"};  // Python saves those, without a picture.
  const drawing = element("div");
  document.title = job.title(summary);
  fill(document.querySelector("main"), {}, [
    element("div", {class: "origin"}, `madmm ${summary.command} · version ${summary.version}`),
    element("h1", {}, job.title(summary)), picture && element("p", {id: "result"}, job.words(summary, picture)),
    verdict(summary, history), warningsBox(summary), drawing, convergenceSection(summary, history),
    timeSection(summary), detailsSection(summary)
  ]);
  // Last, so that the words stand even if a browser fails at the picture.
  if (picture) fill(drawing, {}, [job.draw(summary, picture)]);
}

drawPage();
