// @ts-check
// Hides the items that do not have the chosen verdict and every word of the search.
"use strict";

/** @type {(selector: string, within?: ParentNode) => HTMLElement[]} */
const all = (selector, within = document) => Array.from(within.querySelectorAll(selector));

/** @type {(selector: string) => string} */
const valueOf = (selector) => /** @type {HTMLInputElement} */ (all(selector)[0]).value;

const groups = all(".group").map((element) => {
  const label = all(".label", element)[0].textContent;
  const items = all(".item", element).map((item) => ({
    element: item,
    text: `${label} ${item.textContent}`.toLowerCase(),
  }));
  return { element, items };
});

/** @type {() => void} */
function filter() {
  const verdict = valueOf("[name=verdict]:checked");
  const words = valueOf("#search").toLowerCase().split(/\s+/);
  for (const { element, items } of groups) {
    for (const item of items) {
      const hasVerdict = verdict === "" || item.element.dataset.verdict === verdict;
      item.element.hidden = !(hasVerdict && words.every((word) => item.text.includes(word)));
    }
    const shown = items.filter((item) => !item.element.hidden).length;
    element.hidden = shown === 0;
    all(".count", element)[0].textContent =
      shown === items.length ? `${shown}` : `${shown} of ${items.length}`;
  }
  all("#nothing")[0].hidden = groups.some((group) => !group.element.hidden);
}

// A search lists what it found, closed; clearing it goes back to the groups.
all("#search")[0].addEventListener("input", () => {
  const isSearching = valueOf("#search").trim() !== "";
  all(".item[open]").forEach((item) => item.removeAttribute("open"));
  groups.forEach((group) => group.element.toggleAttribute("open", isSearching));
});
document.addEventListener("input", filter);
// A browser restores the controls when the page is loaded again.
window.addEventListener("pageshow", filter);
