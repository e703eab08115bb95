/* Airflow's switch sets the colour scheme of its own page, which not every browser hands on to a
   frame. So the tab copies it, to itself and to a report that it shows. */
if (window.frameElement) {
  const host = parent.document.documentElement;
  const follow = () => {
    const report = document.querySelector("iframe.report")?.contentDocument;
    for (const page of [document, report]) {
      page?.documentElement?.style.setProperty("color-scheme", host.style.colorScheme);
    }
  };
  follow();
  document.addEventListener("load", follow, true);
  new MutationObserver(follow).observe(host, { attributeFilter: ["style"] });
}
