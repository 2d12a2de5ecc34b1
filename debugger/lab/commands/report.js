"use strict";
// Shows the utterances in the page's JSON blocks. Their text is only ever set as text, never parsed as HTML.

const blocks = (kind) => [...document.querySelectorAll(`script.${kind}`)].map((each) => JSON.parse(each.textContent));
const byId = (id) => document.getElementById(id);
const utterances = blocks("utterance");
const [program] = blocks("program");
const sound = byId("sound");
const MOST_FIELDS_OPEN = 14;
const LEAST_ZOOM = 1.1;  // Pixels to a point. A picture shrinks to fit the page, but no further than this.
const MOST_ZOOM = 1.4;
const TITLE_WIDTH = 80;
const LONGEST_ENTRY = 90;  // In the list of utterances.
const FIRST_MARK_COLUMN = 2;  // Of the grid, after the titles.
const MS_PER_SECOND = 1000;

let current = null;  // The utterance shown, with the elements that stand for its stretches.
let speaker = null;

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function button(className, action, ...children) {
  const made = element("button", className, ...children);
  made.addEventListener("click", action);
  return made;
}

const coloured = (parts) => parts.map(([className, text]) => element("span", className, text));
const percent = (part, whole) => `${(100 * part) / whole}%`;

function nameOf(stretch) {
  if (stretch.kind === "empty") return "∅";
  return stretch.label === " " ? "␣" : stretch.label;
}

// The picture

// Lays a node over the picture from one time to another, or with no end, at an instant.
function placeInTime(node, start, end) {
  const { picture, length } = current.utterance;
  const span = picture.right - picture.left;
  node.style.left = percent(picture.left + (span * start) / length, picture.width);
  if (end !== undefined) node.style.width = percent((span * (end - start)) / length, picture.width);
}

function overlay(node, top, height) {
  const { picture } = current.utterance;
  node.style.top = percent(top, picture.height);
  node.style.height = percent(height, picture.height);
  return node;
}

// The image, under a button for each box of its tiers and a layer that seeks in the sound.
function showPicture() {
  const { picture, length, streams, text } = current.utterance;
  const panel = byId("picture-panel");
  panel.hidden = !picture;
  panel.replaceChildren();
  if (!picture) return;
  const image = Object.assign(element("img"), { src: picture.data, alt: `The sound and streams of: ${text}` });
  const frame = element("div", "picture", image);
  frame.style.minWidth = `${picture.width * LEAST_ZOOM}px`;
  frame.style.maxWidth = `${picture.width * MOST_ZOOM}px`;
  frame.style.aspectRatio = `${picture.width} / ${picture.height}`;
  const over = (className) => overlay(element("div", className), picture.top, picture.tiers_top - picture.top);
  const seeker = over("seeker");
  placeInTime(seeker, 0, length);
  seeker.title = "Play from here";
  seeker.addEventListener("click", (event) => playFrom((length * event.offsetX) / seeker.clientWidth));
  current.band = Object.assign(over("band"), { hidden: true });
  current.playhead = Object.assign(over("playhead"), { hidden: true });
  frame.append(seeker, current.band, current.playhead);
  picture.tiers.forEach((tier, level) => {
    for (const [start, end, index] of tier.boxes) {
      const stream = streams[tier.stream];
      const stretch = stream.stretches[index];
      const box = button("", () => choose(stream, stretch, [start, end]));
      box.tabIndex = -1;  // The delta offers the same to the keyboard.
      box.title = `${stream.title} ${nameOf(stretch)}`;
      placeInTime(overlay(box, picture.tiers_top + level * picture.tier_height, picture.tier_height), start, end);
      current.boxes.set(stretch, box);
      frame.append(box);
    }
  });
  panel.append(frame);
}

function playFrom(start) {
  if (!current.utterance.sound) return;
  sound.currentTime = start / MS_PER_SECOND;
  sound.play().catch(() => {});  // Choosing another utterance interrupts it.
}

// An <audio> element cannot stop within a burst's length, so one token is played from its samples.
function playExactly(start, end) {
  const bytes = Uint8Array.from(atob(current.utterance.sound.split(",")[1]), (each) => each.charCodeAt(0));
  sound.pause();
  speaker ??= new AudioContext();
  speaker.decodeAudioData(bytes.buffer).then((buffer) => {
    const source = new AudioBufferSourceNode(speaker, { buffer });
    source.connect(speaker.destination);
    source.start(0, start / MS_PER_SECOND, (end - start) / MS_PER_SECOND);
  });
}

// Scrolls a node's panel sideways if the node is out of sight, unless it is too wide for that to help.
function bringIntoView(node) {
  const panel = node?.closest(".panel");
  if (!panel || node.offsetWidth > panel.clientWidth / 2) return;
  const x = node.getBoundingClientRect().left - panel.getBoundingClientRect().left;
  if (x < TITLE_WIDTH || x + node.offsetWidth > panel.clientWidth) panel.scrollLeft += x - panel.clientWidth / 4;
}

function followSound() {
  if (!current.playhead) return;
  current.playhead.hidden = sound.paused;
  if (sound.paused) return;
  placeInTime(current.playhead, sound.currentTime * MS_PER_SECOND);
  bringIntoView(current.playhead);
  requestAnimationFrame(followSound);
}

// The delta

// A grid with a row for each stream that has been filled, and a line between columns for each mark.
function showDelta() {
  const isUnused = (stream) => stream.stretches.every((each) => each.kind === "gap");
  const streams = current.utterance.streams.filter((stream) => !isUnused(stream));
  const marks = [...new Set(streams.flatMap((stream) => stream.stretches.flatMap((each) => each.marks)))];
  const columns = new Map(marks.sort((a, b) => a - b).map((mark, index) => [mark, index + FIRST_MARK_COLUMN]));
  const grid = byId("delta");
  grid.replaceChildren();
  streams.forEach((stream, row) => {
    const title = element("div", "title", stream.title);
    title.style.gridArea = `${row + 1} / 1`;
    grid.append(title);
    for (const stretch of stream.stretches) {
      const label = element("span", "", stretch.kind === "token" ? nameOf(stretch) : "");
      const cell = button(stretch.kind, () => choose(stream, stretch, stretch.times), label);
      cell.style.gridRow = row + 1;
      cell.style.gridColumn = stretch.marks.map((mark) => columns.get(mark)).join(" / ");
      cell.dataset.stream = stream.title;
      cell.setAttribute("aria-label", `${stream.title} ${nameOf(stretch)}`);
      cell.addEventListener("keydown", (event) => moveByKey(event, streams, row, stretch));
      current.cells.set(stretch, cell);
      grid.append(cell);
    }
  });
}

// Left and right go along a stream; up and down go to what starts at the same place in the next.
function moveByKey(event, streams, row, stretch) {
  const across = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  const down = { ArrowUp: -1, ArrowDown: 1 }[event.key];
  if (!across && !down) return;
  event.preventDefault();
  const { stretches } = streams[row + (down ?? 0)] ?? streams[row];
  const next = across
    ? stretches[stretches.indexOf(stretch) + across]
    : stretches.find((each) => each.marks[1] > stretch.marks[0]);
  current.cells.get(next)?.focus();
  current.cells.get(next)?.click();
}

// The inspector

// One step of a history: its change, its rule, and the source around that.
function stepCard([number, change], isOpen) {
  const site = program.sites[number];
  const lines = site.lines.map((parts, index) => {
    const line = site.first + index;
    const isOwn = site.own[0] <= line && line <= site.own[1];
    return element("div", isOwn ? "own" : "", element("span", "number", `${line}`), ...coloured(parts));
  });
  const source = lines.length ? element("div", "source", ...lines) : "The source has changed or gone.";
  const details = element("details", "", element("summary", "", `${site.place} · ${site.procedure}`), source);
  details.open = isOpen;
  const rule = element("code", "", ...coloured(site.text));
  return element("div", "step", element("div", "change", change), rule, element("div", "comment", site.comment), details);
}

// Fills the inspector with a stretch's name, fields and history.
function describe(stream, stretch, times) {
  const isHeard = times && times[1] > times[0];
  const when = isHeard ? ` · ${times[0]}–${times[1]} ms` : "";
  const name = element("div", "name", element("strong", "", nameOf(stretch)), element("span", "where", stream.title + when));
  if (isHeard && current.utterance.sound) name.append(button("listen", () => playExactly(...times), "▶ Listen"));
  const parts = [name];
  const fields = element("div", "fields", ...stretch.fields.map((each) => element("span", "", each)));
  const summary = element("summary", "", `${stretch.fields.length} fields`);
  parts.push(stretch.fields.length > MOST_FIELDS_OPEN ? element("details", "", summary, fields) : fields);
  const [first, ...later] = stretch.history;
  if (first) parts.push(element("h3", "", "Made by"), stepCard(first, !later.length));
  else parts.push(element("p", "hint", stretch.kind === "gap" ? "No rule filled this in." : "This comes from the input."));
  if (later.length) parts.push(element("h3", "", "Then"), ...later.map((each) => stepCard(each, false)));
  byId("inspector").replaceChildren(...parts);
}

// Highlights a stretch, and the others that the same rule made, and describes it.
function choose(stream, stretch, times) {
  const maker = stretch.history[0]?.[0];
  for (const [other, cell] of current.cells) {
    cell.classList.toggle("chosen", other === stretch);
    cell.classList.toggle("kin", maker !== undefined && other.history[0]?.[0] === maker);
  }
  for (const [other, box] of current.boxes) box.classList.toggle("chosen", other === stretch);
  bringIntoView(current.cells.get(stretch));
  bringIntoView(current.boxes.get(stretch));
  if (current.band) {
    current.band.hidden = false;
    placeInTime(current.band, ...times);
  }
  describe(stream, stretch, times);
}

// The utterances

const entries = utterances.map((utterance, index) => {
  const characters = [...utterance.text];
  const text = characters.length > LONGEST_ENTRY ? `${characters.slice(0, LONGEST_ENTRY - 1).join("")}…` : utterance.text;
  const hasFailed = utterance.notes.some(([severity]) => severity === "error");
  return Object.assign(button(hasFailed ? "failed" : "", () => (location.hash = index + 1), text), { dir: "auto" });
});

// Shows the one whose number is in the page's address, or else the first.
function showUtterance() {
  const asked = Number(location.hash.slice(1)) - 1;
  const index = utterances[asked] ? asked : 0;
  const utterance = utterances[index];
  current = { utterance, cells: new Map(), boxes: new Map() };
  entries.forEach((entry) => entry.removeAttribute("aria-current"));
  entries[index].setAttribute("aria-current", "true");
  byId("text").textContent = utterance.text;
  sound.pause();
  sound.hidden = !utterance.sound;
  if (utterance.sound) sound.src = utterance.sound;
  byId("notes").replaceChildren(...utterance.notes.map(([severity, text]) => element("p", `note ${severity}`, text)));
  byId("printed").textContent = utterance.printed;
  byId("printed-panel").hidden = !utterance.printed;
  showPicture();
  showDelta();
  document.querySelectorAll(".panel").forEach((panel) => (panel.scrollLeft = 0));
  const hints = [
    "Click a token to see the rule that made it, and each rule that changed it afterwards.",
    "Other tokens that the same rule made turn yellow. The arrow keys move about the delta.",
  ];
  byId("inspector").replaceChildren(...hints.map((each) => element("p", "hint", each)));
}

function filterEntries() {
  const sought = byId("filter").value.toLowerCase();
  entries.forEach((entry, index) => (entry.hidden = !utterances[index].text.toLowerCase().includes(sought)));
}

const shown = utterances.length < program.total ? `The first ${utterances.length} of ` : "";
byId("count").textContent = `${shown}${program.total} utterance${program.total === 1 ? "" : "s"}`;
byId("utterances").append(...entries.map((entry) => element("li", "", entry)));
byId("filter").addEventListener("input", filterEntries);
sound.addEventListener("play", followSound);
addEventListener("hashchange", showUtterance);
showUtterance();
