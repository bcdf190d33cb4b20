// Reads {panel, frames, variables} a line, and answers with what each version of @grafana/data would draw.
const readline = require("node:readline");
const { JSDOM } = require("jsdom");

globalThis.console = new console.Console(process.stderr); // stdout carries the answers
const { window } = new JSDOM("", { url: "http://127.0.0.1/" });
for (const name of ["window", "document", "navigator", "location", "localStorage"]) {
  Object.defineProperty(globalThis, name, { value: window[name], configurable: true });
}

const STANDARD = ["unit", "decimals", "min", "max", "noValue", "color", "thresholds", "mappings", "links"];
const CUSTOM = ["cellOptions", "lineStyle", "lineWidth", "fillBelowTo", "fillOpacity", "spanNulls", "width"];

// The Grafana application fills these registries; the library ships them empty.
function load(name) {
  const lib = require(name);
  const transformers = new Map(Object.values(lib.standardTransformers).map((each) => [each.id, each]));
  lib.standardTransformersRegistry.setInit(() =>
    [...transformers].map(([id, transformation]) => ({ id, name: id, transformation })),
  );
  const option = (path, isCustom) => ({
    id: isCustom ? `custom.${path}` : path,
    name: path,
    path,
    isCustom,
    process: (value) => value,
    shouldApply: () => true,
  });
  const options = [...STANDARD.map((path) => option(path, false)), ...CUSTOM.map((path) => option(path, true))];
  return { lib, theme: lib.createTheme(), registry: new lib.FieldConfigOptionsRegistry(() => options) };
}

function linkFiller(lib, variables) {
  return (text, scoped) =>
    text.replace(/\$\{([\w.]+)(?::(\w+))?\}/g, (_, name, format) => {
      if (name === "__url_time_range") return "from=now-24h&to=now";
      const { frame, rowIndex } = scoped.__dataContext.value;
      const field = name.match(/^__data\.fields\.(\w+)$/)?.[1];
      const value = String(field ? lib.getFieldDisplayValuesProxy({ frame, rowIndex })[field] : variables[name]);
      if (format === "queryparam") return `var-${name}=${encodeURIComponent(value)}`;
      return format === "percentencode" ? encodeURIComponent(value) : encodeURI(value);
    });
}

function tiles({ lib, theme }, panel, data, fieldConfig, replaceVariables) {
  const { reduceOptions, textMode, colorMode } = panel.options;
  return lib.getFieldDisplayValues({ data, fieldConfig, reduceOptions, replaceVariables, theme }).map(({ display }) => ({
    text: textMode === "name" ? (display.title ?? "") : lib.formattedValueToString(display),
    colour: colorMode === "none" ? null : display.color,
  }));
}

// A table draws its first frame, and puts any others behind a picker.
function table({ lib }, panel, data) {
  const [frame] = data;
  const cell = (field, row) => {
    const display = field.display(field.values[row]);
    const coloured = field.config.custom?.cellOptions?.type?.startsWith("color-");
    const link = field.getLinks({ valueRowIndex: row })[0]?.href ?? null;
    return { text: lib.formattedValueToString(display), colour: coloured ? display.color : null, link };
  };
  return Array.from({ length: frame?.length ?? 0 }, (_, row) =>
    Object.fromEntries(frame.fields.map((field) => [lib.getFieldDisplayName(field, frame, data), cell(field, row)])),
  );
}

function lines({ lib, theme }, panel, data) {
  return data
    .filter((frame) => frame.length)
    .map((frame) => {
      const [time, field] = frame.fields;
      return {
        name: lib.getFieldDisplayName(field, frame, data),
        colour: lib.getFieldSeriesColor(field, theme).color,
        dash: field.config.custom.lineStyle?.dash ?? [],
        drawn: field.config.custom.lineWidth > 0,
        last: lib.formattedValueToString(field.display(field.values.at(-1))),
        until: time.values.at(-1),
      };
    });
}

async function draw(version, { panel, frames, variables }) {
  const { lib, theme, registry } = version;
  for (const { id } of panel.fieldConfig.overrides.flatMap((each) => each.properties)) registry.get(id);
  for (const field of frames.flatMap((frame) => frame.fields)) {
    if (field.type === "number") field.values = field.values.map(Number);
  }
  const transformed = await new Promise((next, error) =>
    lib.transformDataFrame(panel.transformations ?? [], frames).subscribe({ next, error }),
  );
  const [fieldConfig, replaceVariables] = [panel.fieldConfig, linkFiller(lib, variables)];
  const data = lib.applyFieldOverrides({
    data: transformed,
    fieldConfig,
    fieldConfigRegistry: registry,
    replaceVariables,
    theme,
    timeZone: "utc",
  });
  return { stat: tiles, table, timeseries: lines }[panel.type](version, panel, data, fieldConfig, replaceVariables);
}

async function main() {
  const versions = ["grafana-data-oldest", "grafana-data-later"].map(load);
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const answers = [];
    for (const version of versions) {
      const request = JSON.parse(line);
      request.panel.fieldConfig.overrides ??= [];
      answers.push(await draw(version, request).catch((error) => ({ error: error.stack })));
    }
    process.stdout.write(`${JSON.stringify(answers)}\n`);
  }
}

main();
