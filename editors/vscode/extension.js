const { LanguageClient } = require("vscode-languageclient/node");

exports.activate = (context) => {
  const client = new LanguageClient("RPL", { command: "rpl", args: ["lsp"] }, { documentSelector: ["rpl"] });
  context.subscriptions.push(client);
  return client.start();
};
