// Starts `sextant lsp` for a workspace that has a sextant.toml.

const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const settings = workspace.getConfiguration("sextant");
  const server = { command: settings.get("path"), args: ["lsp", ...settings.get("arguments")] };
  // VS Code takes a header for C++.
  const documentSelector = ["c", "cpp"].map((language) => ({ scheme: "file", language }));
  client = new LanguageClient("sextant", "Sextant", server, { documentSelector });
  return client.start();
};

exports.deactivate = () => client?.stop();
