import java.net.InterfaceAddress;
import java.net.NetworkInterface;
import java.nio.charset.StandardCharsets;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import mobile.Alert;
import mobile.AlertList;
import mobile.Client;
import mobile.Connection;
import mobile.InterfaceList;
import mobile.LaunchRequest;
import mobile.Mobile;
import mobile.Options;
import mobile.TV;

/**
 * A companion application on the desktop JVM. It prints what it sees, one line for each step.
 *
 * <p>Its arguments are the interface to use, the name of the TV and a folder for its state.
 */
final class Phone {
  private final BlockingQueue<Exception> errors = new LinkedBlockingQueue<>();
  private final BlockingQueue<LaunchRequest> launches = new LinkedBlockingQueue<>();
  private final Client client;

  private Phone(String stateDir) {
    Options options = new Options();
    options.setName("Java phone");
    options.setLanguages("es-MX,en");
    options.setLaunchURL("javaphone://alerts");
    options.setStateDir(stateDir);
    client =
        new Client(
            options,
            failure -> {
              errors.add(failure);
              throw new IllegalStateException("the error listener throws too");
            });
  }

  public static void main(String[] args) {
    try {
      Phone phone = new Phone(args[2]);
      TV tv = phone.find(args[0], args[1]);
      phone.client.startLauncher(phone.launches::add);
      phone.runUntilAnAlert(tv);
      phone.runWhenLaunched(tv);
      phone.client.close();
      System.out.println("done");
    } catch (Exception e) {
      e.printStackTrace();
      System.exit(1);
    }
    System.exit(0); // Go's threads have joined the JVM, which would wait for them
  }

  /** Searches, which fails as on Android until the application has given its interfaces. */
  private TV find(String iface, String name) throws Exception {
    BlockingQueue<TV> found = new LinkedBlockingQueue<>();
    client.watchTVs(
        tvs -> {
          for (long i = 0; i < tvs.size(); i++) {
            if (tvs.get(i).getName().equals(name) && tvs.get(i).getError() == null) {
              found.add(tvs.get(i));
            }
          }
        });
    System.out.println("without interfaces: " + take(errors).getMessage());

    NetworkInterface nic = NetworkInterface.getByName(iface);
    InterfaceList interfaces = new InterfaceList();
    for (InterfaceAddress a : nic.getInterfaceAddresses()) {
      interfaces.add(
          nic.getName(), nic.getIndex(), a.getAddress().getHostAddress(), a.getNetworkPrefixLength());
    }
    client.setInterfaces(interfaces);
    TV tv = take(found);
    System.out.println("found: " + tv.getName());
    return tv;
  }

  /** Shows one alert, beside listeners that throw and block, and closes from its listener. */
  private void runUntilAnAlert(TV tv) throws Exception {
    Connection connection = client.connect(tv, "");
    connection.watchService(service -> new CountDownLatch(1).await());
    connection.watchAlerts(
        alerts -> {
          throw new StackOverflowError("thrown with " + alerts.size() + " alerts");
        });
    awaitError("thrown with 0 alerts");

    BlockingQueue<String> shown = new LinkedBlockingQueue<>();
    connection.watchAlerts(
        alerts -> {
          if (alerts.size() == 0) {
            shown.add("alerts: none");
            return;
          }
          Alert alert = alerts.get(0);
          String map = new String(connection.readMedia(alert.media(0)), StandardCharsets.UTF_8);
          awaitError("thrown with 1 alerts");
          connection.close();
          shown.add("alert: " + alert.getHeadline() + " with " + map);
        });
    System.out.println(take(shown));
    System.out.println(take(shown));
    try {
      connection.cancelLaunch();
    } catch (Exception e) {
      System.out.println("afterwards: " + Mobile.causeOf(e));
    }
  }

  /** Waits for the TV to launch the application, and then shows the alert that it held. */
  private void runWhenLaunched(TV tv) throws Exception {
    LaunchRequest request = take(launches);
    System.out.println("launch: " + request.target(0).getURL());
    request.accept();

    client.resume();
    BlockingQueue<AlertList> lists = new LinkedBlockingQueue<>();
    client.connect(client.describe(tv.getLocation()), "").watchAlerts(lists::add);
    AlertList alerts = take(lists);
    while (alerts.size() == 0 || alerts.get(0).getPriority() < 4) {
      alerts = take(lists);
    }
    System.out.println("alert: " + alerts.get(0).getHeadline());
  }

  private void awaitError(String text) throws InterruptedException {
    Exception failure = take(errors);
    while (!failure.getMessage().contains(text)) {
      System.err.println("error: " + failure.getMessage());
      failure = take(errors);
    }
  }

  private static <T> T take(BlockingQueue<T> queue) throws InterruptedException {
    T value = queue.poll(40, TimeUnit.SECONDS);
    if (value == null) {
      throw new IllegalStateException("nothing came");
    }
    return value;
  }
}
