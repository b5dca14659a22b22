// A classic script in <head>, so that the theme is set before the first paint.
{
  const system = matchMedia("(prefers-color-scheme: dark)");
  const systemTheme = () => (system.matches ? "dark" : "light");
  const root = document.documentElement;

  const show = (theme) => {
    root.dataset.theme = theme;
    dispatchEvent(new Event("themechange"));
  };
  // Storage throws where the browser is set to keep no site data; the choice then lasts one page.
  const withStorage = (use) => {
    try {
      return use(localStorage);
    } catch {
      return null;
    }
  };
  const showChosen = () => show(withStorage((store) => store.getItem("theme")) ?? systemTheme());

  showChosen();
  system.addEventListener("change", showChosen);
  addEventListener("storage", showChosen);
  addEventListener("click", (event) => {
    if (!event.target.closest?.("#theme-switch")) return;
    const theme = root.dataset.theme === "dark" ? "light" : "dark";
    // Switching back to what the system shows means following the system again.
    withStorage((store) =>
      theme === systemTheme() ? store.removeItem("theme") : store.setItem("theme", theme),
    );
    show(theme);
  });
}
