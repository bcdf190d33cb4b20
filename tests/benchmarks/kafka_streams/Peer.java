import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.UncheckedIOException;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.RocksDBConfigSetter;
import org.apache.kafka.streams.state.Stores;
import org.rocksdb.CompressionType;
import org.rocksdb.Options;

/**
 * Kafka Streams validating the events and keeping them in a state store. Usage: java Peer.java BROKER DIRECTORY
 *
 * <p>Each line of input, "rocksdb|memory COUNT TOPIC...", is one pass by a new application. The answer is its events a
 * second from the first to the last, and how many distinct ones it holds.
 */
public class Peer {
    static final JsonFactory JSON = new JsonFactory();
    static final Map<String, Set<String>> STATES = Map.of(
        "diagnosis", Set.of("stopped", "ok", "unknown", "warning", "danger", "out_of_service"),
        "alarm", Set.of("raised", "acknowledged", "cleared", "shelved", "unshelved", "suppressed", "unsuppressed",
            "out_of_service", "in_service"),
        "outage", Set.of("started", "ended", "occurred"));
    static final Set<String> ACTUALS = Set.of("ok", "danger"), PRIORITIES = Set.of("low", "medium", "high");

    public static void main(String[] arguments) throws Exception {
        var input = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = input.readLine()) != null; ) {
            var words = List.of(line.split(" "));
            var pass = new Pass(Long.parseLong(words.get(1)));
            var store = words.get(0).equals("memory")
                ? Stores.inMemoryKeyValueStore("evidence") : Stores.persistentKeyValueStore("evidence");
            var builder = new StreamsBuilder();
            // No record cache: nearly every key is written once, so it would save no write.
            builder.addStateStore(Stores.keyValueStoreBuilder(store, Serdes.String(), Serdes.String()));
            builder.stream(words.subList(2, words.size()), Consumed.with(Serdes.ByteArray(), Serdes.ByteArray()))
                .process(() -> new Keeper(pass), "evidence");
            try (var streams = new KafkaStreams(builder.build(), settings(arguments[0], arguments[1]))) {
                streams.setUncaughtExceptionHandler(error -> {
                    error.printStackTrace();
                    Runtime.getRuntime().halt(1);
                    return null;
                });
                streams.start();
                if (!pass.done.await(15, TimeUnit.MINUTES)) throw new IllegalStateException("the pass did not end");
            }
            System.gc();
            System.out.println("{\"rate\": " + pass.rate + ", \"held\": " + pass.held + "}");
        }
    }

    static Properties settings(String broker, String directory) {
        var settings = new Properties();
        settings.put("application.id", "peer-" + UUID.randomUUID());
        settings.put("bootstrap.servers", broker);
        settings.put("state.dir", directory);
        settings.put("processing.guarantee", "exactly_once_v2");
        settings.put("commit.interval.ms", 5000);
        settings.put("num.stream.threads", Runtime.getRuntime().availableProcessors());
        settings.put("rocksdb.config.setter", RocksSettings.class);
        settings.put("consumer.max.poll.records", 10_000);
        settings.put("consumer.heartbeat.interval.ms", 200); // so that all threads have their tasks at the start
        settings.put("producer.transaction.timeout.ms", 60_000);
        settings.put("producer.batch.size", 200_000);
        settings.put("producer.linger.ms", 100);
        settings.put("producer.compression.type", "lz4");
        return settings;
    }

    /** Kafka Streams has Bloom filters on already. With this write buffer, a pass never waits for a flush. */
    public static class RocksSettings implements RocksDBConfigSetter {
        public void setConfig(String store, Options options, Map<String, Object> settings) {
            options.setWriteBufferSize(64L << 20);
            options.setCompressionType(CompressionType.NO_COMPRESSION);
        }

        public void close(String store, Options options) {}
    }

    static class Pass {
        final long count;
        final AtomicLong seen = new AtomicLong(), held = new AtomicLong();
        final CountDownLatch done = new CountDownLatch(1);
        volatile long began;
        volatile double rate;

        Pass(long count) {
            this.count = count;
        }

        void tick(boolean isNew) {
            if (isNew) held.incrementAndGet();
            long number = seen.incrementAndGet();
            if (number == 1) began = System.nanoTime();
            if (number == count) {
                rate = (count - 1) * 1e9 / (System.nanoTime() - began);
                done.countDown();
            }
        }
    }

    static class Keeper implements Processor<byte[], byte[], Void, Void> {
        final Pass pass;
        KeyValueStore<String, String> store;

        Keeper(Pass pass) {
            this.pass = pass;
        }

        public void init(ProcessorContext<Void, Void> context) {
            store = context.getStateStore("evidence");
        }

        public void process(Record<byte[], byte[]> record) {
            var event = new Event(record.value());
            String key = event.key();
            boolean isNew = store.get(key) == null;
            store.put(key, event.value());
            pass.tick(isNew);
        }
    }

    /** The four kinds of event that the benchmark sends, read with Jackson's streaming parser. */
    static class Event {
        String type, site, element, alarm, factor, operator, state, actual, priority;
        Long time;
        Double tenure;

        Event(byte[] json) {
            try (var parser = JSON.createParser(json)) {
                require(parser.nextToken() == JsonToken.START_OBJECT, "an object");
                for (String field; (field = parser.nextFieldName()) != null; ) {
                    parser.nextToken();
                    switch (field) {
                        case "type" -> type = name(parser);
                        case "site" -> site = name(parser);
                        case "time" -> time = Instant.parse(name(parser)).toEpochMilli();
                        case "element" -> element = name(parser);
                        case "alarm" -> alarm = name(parser);
                        case "factor" -> factor = name(parser);
                        case "operator" -> operator = name(parser);
                        case "state" -> state = name(parser);
                        case "actual" -> actual = name(parser);
                        case "priority" -> priority = name(parser);
                        case "tenure_years" -> tenure = parser.getDoubleValue();
                        default -> parser.skipChildren();
                    }
                }
            } catch (IOException error) {
                throw new UncheckedIOException(error);
            }
            require(type != null && site != null && time != null && subject() != null, "the required fields");
            if (type.equals("shift")) require(tenure != null && tenure >= 0 && tenure <= 100, "a tenure");
            else require(state != null && STATES.get(type).contains(state), "a known state");
            require(actual == null || ACTUALS.contains(actual), "a known actual");
            require(priority == null || PRIORITIES.contains(priority), "a known priority");
        }

        String subject() {
            return switch (type) {
                case "diagnosis" -> element;
                case "alarm" -> alarm;
                case "outage" -> factor;
                case "shift" -> operator;
                default -> null;
            };
        }

        String key() {
            return site + "/" + type + "/" + subject() + "/" + time + "/" + state;
        }

        String value() {
            return actual != null ? actual : priority != null ? priority : tenure != null ? tenure.toString() : "";
        }

        static String name(JsonParser parser) throws IOException {
            require(parser.currentToken() == JsonToken.VALUE_STRING, "text");
            String text = parser.getText();
            require(!text.isEmpty() && text.length() <= 200, "1 to 200 characters");
            for (int n = 0; n < text.length(); n++) require(!Character.isISOControl(text.charAt(n)), "printable text");
            return text;
        }

        static void require(boolean holds, String what) {
            if (!holds) throw new IllegalArgumentException("expected " + what);
        }
    }
}
