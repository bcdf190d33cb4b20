// Reads [node, method, arguments] a line, calls it on that node's client, and answers with the commands it has had.
const { once } = require("events");
const readline = require("readline");
const sparkplug = require("sparkplug-client");

const nodes = new Map();

async function connect(name) {
  const [groupId, edgeNode] = name.split("/");
  const serverUrl = `mqtt://127.0.0.1:${process.argv[2]}`;
  const options = { username: "", password: "", clientId: name, keepalive: 60, mqttOptions: { reconnectPeriod: 0 } };
  const node = sparkplug.newClient({ serverUrl, groupId, edgeNode, ...options });
  node.commands = [];
  node.on("ncmd", (payload) => node.commands.push(...payload.metrics.map((each) => [each.name, each.value])));
  await once(node, "birth");
  node.client.stream.setNoDelay(true);
  nodes.set(name, node);
  return node;
}

(async () => {
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [name, method, args] = JSON.parse(line);
    const node = nodes.get(name) || (await connect(name));
    if (method === "crash") {
      node.client.stream.destroy();
      nodes.delete(name);
    } else {
      if (method !== "commands") node[method](...args);
      await new Promise((done) => node.client.publish("nobody/reads/this", "", { qos: 1 }, done));
    }
    console.log(JSON.stringify(node.commands));
  }
})();
