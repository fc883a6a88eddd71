// Light or dark. This is no module, so that it runs before the page is first painted.
{
  const system = matchMedia("(prefers-color-scheme: dark)");
  let chosen = "";

  const show = () => {
    document.documentElement.dataset.theme = chosen || (system.matches ? "dark" : "light");
    const select = document.getElementById("theme");
    if (select) select.value = chosen;
  };
  const recall = () => {
    chosen = localStorage.getItem("theme") ?? "";
    show();
  };

  system.addEventListener("change", show);
  addEventListener("DOMContentLoaded", show);
  addEventListener("storage", recall); // from another tab
  addEventListener("change", ({ target }) => {
    if (target.id !== "theme") return;
    chosen = target.value;
    show();
    localStorage.setItem("theme", chosen);
  });
  show(); // also in a browser that forbids storage
  recall();
}
