// Light or dark: the system's choice until the reader makes one. Runs before the page is drawn.
(() => {
  const root = document.documentElement;
  try {
    root.dataset.theme = localStorage.getItem("jripple-theme") ?? "";
  } catch {
    // Storage may be off for files.
  }
  addEventListener("DOMContentLoaded", () => {
    document.getElementById("theme")?.addEventListener("click", () => {
      const dark = root.dataset.theme ? root.dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
      root.dataset.theme = dark ? "light" : "dark";
      try {
        localStorage.setItem("jripple-theme", root.dataset.theme);
      } catch {
        // The choice then lasts for this page.
      }
    });
  });
})();
