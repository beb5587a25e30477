// Runs in the page, and returns a sentence for each fault.
({ isReport, interval }) => {
  const faults = [];
  const all = (selector) => [...document.querySelectorAll(selector)];
  const top = (element) => element.getBoundingClientRect().top;

  if (document.documentElement.scrollWidth > innerWidth) faults.push("the page is wider than the window");
  for (const image of all("img")) {
    if (!image.naturalWidth) faults.push(`the picture "${image.alt}" is missing`);
    if (!image.alt) faults.push("a picture has no description");
  }
  for (const formula of all("math")) {
    if (formula.checkVisibility() && !formula.getBoundingClientRect().width) faults.push("a formula is blank");
    if (formula.textContent.includes("\\")) faults.push(`a formula is not typeset: ${formula.textContent}`);
  }
  if (!isReport) return faults;

  const answer = document.querySelector(".answer");
  if (!answer || top(answer) > innerHeight / 2) faults.push("it does not open with its answer");
  if (answer && all("img").length && !answer.nextElementSibling.querySelector("img"))
    faults.push("no figure follows the answer");
  for (const link of all('a[href^="#"]')) {
    if (!document.getElementById(link.hash.slice(1))) faults.push(`the link "${link.textContent}" leads nowhere`);
  }

  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const text = texts.currentNode;
    if (text.parentElement.closest("pre")) continue; // the settings, as they are stored
    if (/\b(nan|NaN|None|inf)\b(?! of)/.test(text.data)) faults.push(`a missing number shows as "${text.data.trim()}"`);
    if (/<\/?(math|span|b|i)\b|&[a-z]+;/.test(text.data)) faults.push(`markup shows as "${text.data.slice(0, 80)}"`);
    for (const found of text.data.matchAll(new RegExp(interval, "g"))) {
      if (!/[([%±]/.test(found[0])) continue; // a range of years or pages
      const range = new Range();
      range.setStart(text, found.index);
      range.setEnd(text, found.index + found[0].length);
      if (range.getClientRects().length > 1) faults.push(`the interval ${found[0]} breaks across lines`);
    }
  }
  return faults;
};
