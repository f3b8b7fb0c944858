import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.ArrayList;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.Future;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/**
 * Sends records with Kafka's own producer; see send_with_java in services.py.
 *
 * <p>A line of input is: codec, transaction, topic, key, value, then each header's name and value. From the topic on,
 * fields are Base64, or "-" for null.
 */
public class Send {
    public static void main(String[] arguments) throws Exception {
        List<String[]> lines =
                new BufferedReader(new InputStreamReader(System.in, UTF_8)).lines().map(l -> l.split(" ", -1)).toList();
        for (int start = 0, end = 0; start < lines.size(); start = end) {
            String codec = lines.get(start)[0], transaction = lines.get(start)[1];
            while (end < lines.size() && lines.get(end)[0].equals(codec) && lines.get(end)[1].equals(transaction)) {
                end++;
            }
            send(arguments[0], codec, transaction, lines.subList(start, end));
        }
    }

    static void send(String servers, String codec, String transaction, List<String[]> lines) throws Exception {
        boolean transactional = !transaction.equals("none");
        var settings = new HashMap<String, Object>();
        settings.put("bootstrap.servers", servers);
        settings.put("compression.type", codec);
        settings.put("max.block.ms", 30_000);
        if (transactional) {
            settings.put("transactional.id", UUID.randomUUID().toString());
        }
        try (var producer = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer())) {
            if (transactional) {
                producer.initTransactions();
                producer.beginTransaction();
            }
            var acknowledgements = new ArrayList<Future<?>>();
            for (String[] fields : lines) {
                acknowledgements.add(producer.send(toRecord(fields)));
            }
            // Wait even before an abort, or the records would never reach the log for a consumer to skip.
            for (var acknowledgement : acknowledgements) {
                acknowledgement.get();
            }
            switch (transaction) {
                case "commit" -> producer.commitTransaction();
                case "abort" -> producer.abortTransaction();
                case "none" -> {}
                default -> throw new IllegalArgumentException("unknown transaction: " + transaction);
            }
        }
    }

    static ProducerRecord<byte[], byte[]> toRecord(String[] fields) {
        var result = new ProducerRecord<>(new String(bytes(fields[2]), UTF_8), bytes(fields[3]), bytes(fields[4]));
        for (int i = 5; i < fields.length; i += 2) {
            result.headers().add(new String(bytes(fields[i]), UTF_8), bytes(fields[i + 1]));
        }
        return result;
    }

    static byte[] bytes(String field) {
        return field.equals("-") ? null : Base64.getDecoder().decode(field);
    }
}
