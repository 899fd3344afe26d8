import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.HttpURLConnection;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/**
 * Sends the report on standard input to the primary and, unless that answers 200, to the secondary.
 * Any further attempt is the JDK's own: see docs/http-libraries.md.
 */
public class Failover {
    private static final int DEADLINE_MS = 3000;

    /** Makes one attempt, and returns the status of the answer. */
    private interface Client {
        int post(URI server, byte[] report) throws IOException, InterruptedException;
    }

    public static void main(String[] arguments) throws IOException, InterruptedException {
        Client client = switch (String.join(" ", arguments)) {
            case "url-connection" -> Failover::urlConnection;
            case "http-client" -> httpClient();
            default -> null;
        };
        if (client == null) {
            System.err.println("usage: java Failover.java url-connection|http-client < report.xml");
            System.exit(2);
        }
        byte[] report = System.in.readAllBytes();
        for (String variable : List.of("ECLIPS_PRIMARY_URL", "ECLIPS_SECONDARY_URL")) {
            URI server = URI.create(System.getenv(variable));
            try {
                int status = client.post(server, report);
                System.out.println(server + ": " + status);
                if (status == 200) {
                    return;
                }
            } catch (IOException failure) {
                System.out.println(server + ": " + failure);
            }
        }
        System.exit(1);
    }

    private static int urlConnection(URI server, byte[] report) throws IOException {
        HttpURLConnection connection = (HttpURLConnection) server.toURL().openConnection();
        connection.setRequestProperty("Content-Type", "text/xml");
        connection.setDoOutput(true);
        connection.setConnectTimeout(DEADLINE_MS);
        // A read timeout would start afresh with every byte, so a timer ends the attempt instead.
        CompletableFuture.delayedExecutor(DEADLINE_MS, TimeUnit.MILLISECONDS).execute(connection::disconnect);
        try (OutputStream body = connection.getOutputStream()) {
            body.write(report);
        }
        return connection.getResponseCode();
    }

    private static Client httpClient() {
        HttpClient client = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
        return (server, report) -> {
            HttpRequest request = HttpRequest.newBuilder(server)
                    .timeout(Duration.ofMillis(DEADLINE_MS))
                    .header("Content-Type", "text/xml")
                    .POST(HttpRequest.BodyPublishers.ofByteArray(report))
                    .build();
            // The timeout ends with the headers, so do not wait for the body.
            HttpResponse<InputStream> response = client.send(request, HttpResponse.BodyHandlers.ofInputStream());
            response.body().close();
            return response.statusCode();
        };
    }
}
