// The page of portfolios: shows the chosen one, for the chosen window. The template has its tables.
"use strict";

function showPortfolioWindow(name) {
  byId("window").value = name;
  for (const part of document.querySelectorAll("[data-window]")) part.hidden = part.dataset.window !== name;
}

function showPortfolio() {
  const choices = readChoices();
  const place = choices.id ? pluck(PAGE.portfolios, "name").indexOf(choices.id) : 0;
  byId("unknown").hidden = place >= 0;
  if (place < 0) return fill("portfolio");
  const portfolio = PAGE.portfolios[place];
  fill("portfolio", byId(`portfolio-${place}`).content.cloneNode(true));
  document.title = `${portfolio.name} · hedgescore`;
  if (portfolio.record.length) drawGrowth(portfolio);
  if (!byId("window")) return;
  const windows = pluck([...byId("window").options], "value");
  showPortfolioWindow([choices.window, PAGE.window, "itd", windows.at(-1)].find((name) => windows.includes(name)));
  byId("window").onchange = guarded(({ target }) => {
    history.replaceState(null, "", choicesHash({ ...choices, window: target.value }));
    showPortfolioWindow(target.value);
  });
}

addEventListener("hashchange", guarded(showPortfolio));
guarded(showPortfolio)();
