// A click on any picture opens its file. The gallery's own links are replaced, since Sphinx makes
// downloads of them.
addEventListener("DOMContentLoaded", () => {
  for (const picture of document.querySelectorAll("article img")) {
    const link = Object.assign(document.createElement("a"), { href: picture.src });
    (picture.closest("a.download") ?? picture).replaceWith(link);
    link.append(picture);
  }
});
