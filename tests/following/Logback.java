// Writes numbered records through logback, which rotates them by size and compresses them.
// Arguments: the log, the pattern of its rotated files, and how many records.

import ch.qos.logback.classic.LoggerContext;
import ch.qos.logback.classic.encoder.PatternLayoutEncoder;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.rolling.RollingFileAppender;
import ch.qos.logback.core.rolling.SizeAndTimeBasedRollingPolicy;
import ch.qos.logback.core.util.FileSize;

public class Logback {
    public static void main(String[] arguments) throws Exception {
        var context = new LoggerContext();
        var encoder = new PatternLayoutEncoder();
        encoder.setContext(context);
        encoder.setPattern("%msg%n");
        encoder.start();
        var appender = new RollingFileAppender<ILoggingEvent>();
        appender.setContext(context);
        appender.setFile(arguments[0]);
        appender.setEncoder(encoder);
        var policy = new SizeAndTimeBasedRollingPolicy<ILoggingEvent>();
        policy.setContext(context);
        policy.setParent(appender);
        policy.setFileNamePattern(arguments[1]);
        policy.setMaxFileSize(new FileSize(1000));
        policy.start();
        appender.setRollingPolicy(policy);
        appender.start();
        var logger = context.getLogger("records");
        logger.addAppender(appender);
        for (int number = 0; number < Integer.parseInt(arguments[2]); number++) {
            logger.info("(n " + number + " \"a) (b\")");
            Thread.sleep(1);
        }
        context.stop();
    }
}
