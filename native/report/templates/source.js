// Jumps from miss to miss, and shows a line's tests.
(() => {
  // A run of missed lines is one stop, even with lines without code between them.
  const withCode = [...document.querySelectorAll(".source > [class]")];
  const stops = withCode.filter(
    (line, at) => line.className === "partial" || (line.className === "missed" && withCode[at - 1]?.className !== "missed"),
  );

  /** @param {string} id */
  const number = (id) => Number(id.replace(/^#?L/, "")) || 0;

  /** @param {boolean} forward */
  function jump(forward) {
    const here = number(location.hash);
    const stop = forward
      ? (stops.find((line) => number(line.id) > here) ?? stops.at(0))
      : (stops.findLast((line) => number(line.id) < here) ?? stops.at(-1));
    if (stop) {
      location.replace("#" + stop.id);
    }
  }

  /** @type {[name: string, outcome: string][]} */
  const tests = JSON.parse(document.getElementById("tests")?.textContent ?? "[]");
  document.querySelector(".source")?.addEventListener("click", ({ target }) => {
    if (!(target instanceof HTMLButtonElement)) {
      return;
    }
    const shown = target.parentElement?.querySelector("ul");
    target.setAttribute("aria-expanded", String(!shown));
    if (shown) {
      return shown.remove();
    }
    const list = document.createElement("ul");
    for (const [name, outcome] of (target.dataset.tests ?? "").split(",").map((at) => tests[Number(at)])) {
      list.appendChild(document.createElement("li")).textContent = outcome === "passed" ? name : `${name} (${outcome})`;
    }
    target.parentElement?.append(list);
  });

  document.getElementById("next")?.addEventListener("click", () => jump(true));
  document.getElementById("previous")?.addEventListener("click", () => jump(false));
  addEventListener("keydown", (event) => {
    if ((event.key === "n" || event.key === "p") && !event.ctrlKey && !event.metaKey && !event.altKey) {
      jump(event.key === "n");
    }
  });
})();
