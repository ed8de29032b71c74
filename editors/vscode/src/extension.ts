import { commands, type ExtensionContext, type OutputChannel, window, workspace } from "vscode";
import { LanguageClient, State } from "vscode-languageclient/node";

let client: LanguageClient | undefined;
/** Restarts wait for each other, so that two servers never run at once. */
let restarts: Promise<void> = Promise.resolve();

export function activate(context: ExtensionContext): Promise<void> {
  const outputChannel = window.createOutputChannel("smcc");
  const restart = (): Promise<void> => {
    restarts = restarts.then(stop).then(() => start(outputChannel));
    return restarts;
  };
  context.subscriptions.push(
    outputChannel,
    commands.registerCommand("smcc.restart", restart),
    workspace.onDidChangeConfiguration((change) => {
      if (change.affectsConfiguration("smcc.path")) {
        void restart();
      }
    }),
  );
  return restart();
}

export function deactivate(): Promise<void> {
  return restarts.then(stop);
}

async function start(outputChannel: OutputChannel): Promise<void> {
  const command = workspace.getConfiguration("smcc").get<string>("path") || "smcc";
  const documentSelector = ["sha", "aadl"].flatMap((language) =>
    ["file", "untitled"].map((scheme) => ({ language, scheme })),
  );
  const server = { command, args: ["lsp"] };
  client = new LanguageClient("smcc", "smcc", server, { documentSelector, outputChannel });
  try {
    await client.start();
  } catch {
    void offerSettings(command);
  }
}

async function stop(): Promise<void> {
  const stopping = client;
  client = undefined;
  if (stopping?.state === State.Running) {
    // The client ends a server that does not answer, and logs why.
    await stopping.dispose().catch(() => undefined);
  }
}

async function offerSettings(command: string): Promise<void> {
  const message = `Cannot run "${command} lsp". Install smcc, or set smcc.path to its location.`;
  if (await window.showErrorMessage(message, "Open settings")) {
    await commands.executeCommand("workbench.action.openSettings", "smcc.path");
  }
}
