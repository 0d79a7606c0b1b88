// Paper has no Play button, so a printed slide shows the end of the run.
addEventListener("load", () => {
  if (parent.location.search.includes("print-pdf")) advance(Infinity);
});
