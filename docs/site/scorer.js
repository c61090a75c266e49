// The order of search results. A title counts most, and the manual comes before the notebooks.
var Scorer = {
  objNameMatch: 11,
  objPartialMatch: 6,
  objPrio: { 0: 15, 1: 5, 2: -5 },
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,
  score: ([page, , , , score]) => {
    const isAboutTheKit = ["docs/speed", "docs/developing"].includes(page);
    return score + (isAboutTheKit ? -1 : page.startsWith("docs/") ? 3 : 0);
  },
};
