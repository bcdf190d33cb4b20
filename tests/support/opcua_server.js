// A node-opcua server on loopback. It takes a JSON command a line on standard input, and answers each with a line.
const { OPCUAServer } = require("node-opcua-server");
const { OPCUACertificateManager } = require("node-opcua-certificate-manager");
const { promoteToTwoStateVariable } = require("node-opcua-address-space/dist/impl/state_machine/ua_two_state_variable");
const { StatusCodes } = require("node-opcua-status-code");
const { LocalizedText } = require("node-opcua-data-model");
const { MessageSecurityMode, SecurityPolicy } = require("node-opcua-secure-channel");

const [port, folder] = process.argv.slice(2);
const OPTIONAL = ["AckedState.TransitionTime", "ShelvingState", "SuppressedState", "OutOfServiceState"];
const server = new OPCUAServer({
  port: Number(port),
  host: "127.0.0.1",
  hostname: "127.0.0.1",
  securityModes: [MessageSecurityMode.None, MessageSecurityMode.Sign, MessageSecurityMode.SignAndEncrypt],
  securityPolicies: [SecurityPolicy.None, SecurityPolicy.Basic256Sha256, SecurityPolicy.Aes256_Sha256_RsaPss],
  serverCertificateManager: new OPCUACertificateManager({ rootFolder: `${folder}/pki` }),
  userCertificateManager: new OPCUACertificateManager({ rootFolder: `${folder}/users` }),
  userManager: { isValidUser: (user, password) => user === "reader" && password === "correct-horse" },
  maxConnectionsPerEndpoint: 100,
  serverCapabilities: { maxSessions: 100 },
});
const alarms = new Map();
const requests = new Set();
let namespace;

const node = (name) => namespace.findNode(`s=${name}`);
const subscriptions = () => server.engine.getSessions().flatMap((each) => each.publishEngine.subscriptions);

function variable(name, dataType, value) {
  const made = namespace.addVariable({ browseName: name, nodeId: `s=${name}`, dataType, organizedBy: "i=85" });
  made.setValueFromSource({ dataType, value });
  return made;
}

function announce(alarm, time) {
  const branch = alarm.currentBranch();
  alarm.raiseNewCondition({ severity: branch.getSeverity(), time, retain: true });
}

const commands = {
  // An area of its own keeps one test's alarms from another's. node-opcua sends a refresh's start and end only to the
  // Server object, so with `marks` they are passed on, as the standard asks.
  area({ name, marks }) {
    const notifierOf = namespace.addressSpace.rootFolder.objects.server;
    const area = namespace.addObject({ browseName: name, nodeId: `s=${name}`, notifierOf, eventNotifier: 1 });
    namespace.addObject({ browseName: name, nodeId: `s=${name}-source`, componentOf: area, eventSourceOf: area });
    const isMark = (event) => [2787, 2788].includes(event.eventType?.value.value);
    if (marks) notifierOf.setMaxListeners(0).on("event", (event) => isMark(event) && area.emit("event", event));
  },
  // A limit alarm on a level: high over 80, and high-high over 90.
  alarm({ area, name, bare }) {
    const alarm = namespace.instantiateExclusiveLimitAlarm("ExclusiveLimitAlarmType", {
      browseName: name,
      conditionName: name,
      componentOf: node(`${area}-source`),
      conditionSource: node(`${area}-source`),
      inputNode: variable(`${area}.${name}`, "Double", 50),
      ...{ lowLowLimit: -2, lowLimit: -1, highLimit: 80, highHighLimit: 90 },
      optionals: bare ? [] : [...OPTIONAL],
    });
    if (!bare) promoteToTwoStateVariable(alarm.outOfServiceState);
    alarm.calculateConditionInfo = (state, active, value) => ({
      message: `${state} at ${value}`,
      severity: state === "HighHigh" ? 900 : state ? 500 : 0,
      quality: StatusCodes.Good,
      retain: true,
    });
    alarms.set(`${area}.${name}`, alarm);
  },
  variable: ({ name, type, value }) => void variable(name, type, value),
  set({ name, value, status }) {
    const dataType = node(name).readValue().value.dataType;
    node(name).setValueFromSource({ dataType, value }, StatusCodes[status ?? "Good"]);
  },
  acknowledge({ name, branch }) {
    const alarm = alarms.get(name);
    const which = branch ? alarm.getBranches()[0] : alarm.currentBranch();
    alarm._acknowledge_branch(which.getEventId(), new LocalizedText("seen"), which, "Method/Acknowledged");
  },
  // node-opcua itself sends no event for these three.
  shelve({ name, state }) {
    alarms.get(name).shelvingState.setState(state);
    announce(alarms.get(name));
  },
  suppress({ name, on }) {
    alarms.get(name).currentBranch().setSuppressedState(on);
    announce(alarms.get(name));
  },
  service({ name, out }) {
    alarms.get(name).currentBranch().setOutOfServiceState(out);
    announce(alarms.get(name));
  },
  // Each step is a name, a time, and the ActiveState and AckedState to set, or null.
  play({ steps }) {
    for (const [name, milliseconds, active, acked] of steps) {
      const [alarm, time] = [alarms.get(name), new Date(milliseconds)];
      const options = { transitionTime: time, effectiveTransitionTime: time };
      if (active !== null) alarm.currentBranch().setActiveState(active, options);
      if (acked !== null) alarm.currentBranch().setAckedState(acked, options);
      announce(alarm, time);
    }
  },
  // One raise, answer and clearing, sent over and over, which is far quicker than making new ones.
  repeat({ name, times }) {
    const [alarm, made] = [alarms.get(name), []];
    const keep = (event) => made.push(event);
    alarm.on("event", keep);
    const now = Date.now();
    commands.play({ steps: [[name, now, true, false], [name, now + 1, null, true], [name, now + 2, false, null]] });
    alarm.off("event", keep);
    const source = alarm.conditionOfNode();
    for (let number = 1; number < times; number++) made.forEach((event) => source._bubble_up_event(event));
  },
  forgetSent: () => subscriptions().forEach((each) => each._sent_notification_messages.splice(0)),
  endSessions({ keepSubscriptions }) {
    for (const each of server.engine.getSessions()) {
      server.engine.closeSession(each.authenticationToken, !keepSubscriptions, "Forcing");
    }
  },
  sessions: () => server.engine.getSessions().length,
  requests: () => [...requests].sort(),
  state: ({ state }) => server.engine.setServerState(state),
  async trust({ path }) {
    await server.serverCertificateManager.trustCertificate(require("fs").readFileSync(path));
  },
  certificate: () => server.certificateFile,
};

async function main() {
  await server.initialize();
  namespace = server.engine.addressSpace.registerNamespace("urn:plant");
  server.engine.addressSpace.installAlarmsAndConditionsService();
  server.on("request", (request) => {
    const methods = (request.methodsToCall ?? []).map((each) => ` ${each.methodId}`);
    requests.add(request.schema.name + methods.join(""));
  });
  await server.start();
  for await (const line of require("readline").createInterface({ input: process.stdin })) {
    const { command, ...rest } = JSON.parse(line);
    try {
      console.log("answer " + JSON.stringify({ result: (await commands[command](rest)) ?? null }));
    } catch (error) {
      console.log("answer " + JSON.stringify({ error: error.stack }));
    }
  }
  process.exit(0);
}
main();
