// Pages are built from elements and text nodes, never from HTML, so text stays text.

const SVG_TAGS = new Set(["svg", "path", "line"]);

/** el("a.quiet", {href}, "text", child, [more]). Empty attributes and children are skipped. */
export function el(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  if (classes.length) node.setAttribute("class", classes.join(" "));
  for (const item of content.flat(Infinity).filter(isPresent)) {
    if (item.constructor !== Object) {
      node.append(item);
      continue;
    }
    for (const [name, value] of Object.entries(item)) {
      if (isPresent(value)) setAttribute(node, name, value === true ? "" : value);
    }
  }
  return node;
}

function isPresent(value) {
  return value !== null && value !== undefined && value !== false;
}

function setAttribute(node, name, value) {
  // The Content-Security-Policy allows styles set this way, and not as attributes.
  if (name === "style") node.style.cssText = value;
  else node.setAttribute(name, value);
}

/** Make `parent` hold `children`, changing only what differs: focus, scroll and input survive. */
export function patch(parent, children) {
  const old = [...parent.childNodes];
  children.forEach((fresh, index) => {
    const node = old[index];
    if (!node) parent.append(fresh);
    else if (node.nodeName !== fresh.nodeName) node.replaceWith(fresh);
    else if (!node.isEqualNode(fresh)) update(node, fresh);
  });
  old.slice(children.length).forEach((node) => node.remove());
}

function update(node, fresh) {
  if (node.nodeType === Node.TEXT_NODE) {
    node.data = fresh.data;
    return;
  }
  for (const name of node.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) node.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (node.getAttribute(name) !== value) setAttribute(node, name, value);
  }
  patch(node, [...fresh.childNodes]);
}
