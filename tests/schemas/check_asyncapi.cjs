// Reads an AsyncAPI document with the official parser.
const { Parser, DiagnosticSeverity, fromFile } = require("@asyncapi/parser");

fromFile(new Parser(), process.argv[2]).parse().then(({ document, diagnostics }) => {
  const faults = diagnostics.filter(({ severity }) => severity === DiagnosticSeverity.Error);
  for (const { severity, path, message } of diagnostics) {
    console.error(`${DiagnosticSeverity[severity]}: ${path.join("/")}: ${message}`);
  }
  if (!document || faults.length) process.exit(1);
  console.log(`AsyncAPI ${document.version()}: ${document.channels().length} topics, ${document.allMessages().length} event types`);
});
