import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.time.LocalDate;
import java.util.HexFormat;
import java.util.Map;
import org.apache.avro.Conversions;
import org.apache.avro.Schema;
import org.apache.avro.SchemaCompatibility;
import org.apache.avro.data.TimeConversions;
import org.apache.avro.generic.GenericData;
import org.apache.avro.generic.GenericDatumWriter;
import org.apache.avro.generic.GenericRecord;
import org.apache.avro.generic.GenericRecordBuilder;
import org.apache.avro.io.EncoderFactory;

/** Prints order lines as Apache Avro writes them, in hex behind Confluent's framing: one in 1.avsc and two in 2.avsc. */
public class WriteAvro {
    public static void main(String[] arguments) throws Exception {
        Schema first = new Schema.Parser().parse(Files.readString(Path.of(arguments[0], "1.avsc"), UTF_8));
        Schema second = new Schema.Parser().parse(Files.readString(Path.of(arguments[0], "2.avsc"), UTF_8));
        var verdict = SchemaCompatibility.checkReaderWriterCompatibility(second, first);
        if (verdict.getType() != SchemaCompatibility.SchemaCompatibilityType.COMPATIBLE) {
            throw new IllegalStateException(verdict.getDescription());
        }
        print(1, first, "08:00", "16639.000", Map.of("doc", 4711, "clerk", "night shift"));
        print(2, second, "09:00", "36361.400", Map.of("doc", 9_000_000_001L, "buyer", "Železarna"));
        print(2, second, "10:00", "16000.001", Map.of("doc", 4711L));
    }

    static void print(int id, Schema schema, String time, String kg, Map<String, Object> more) throws Exception {
        var line = new GenericRecordBuilder(schema)
                .set("spec", "P")
                .set("net_kg", new BigDecimal(kg))
                .set("ship_date", LocalDate.of(2009, 10, 30))
                .set("changed", Instant.parse("2009-10-19T" + time + ":00Z"));
        more.forEach(line::set);
        var model = new GenericData();
        model.addLogicalTypeConversion(new Conversions.DecimalConversion());
        model.addLogicalTypeConversion(new TimeConversions.DateConversion());
        model.addLogicalTypeConversion(new TimeConversions.TimestampMillisConversion());
        var bytes = new ByteArrayOutputStream();
        bytes.write(ByteBuffer.allocate(5).put((byte) 0).putInt(id).array());
        var encoder = EncoderFactory.get().directBinaryEncoder(bytes, null);
        new GenericDatumWriter<GenericRecord>(schema, model).write(line.build(), encoder);
        System.out.println(HexFormat.of().formatHex(bytes.toByteArray()));
    }
}
