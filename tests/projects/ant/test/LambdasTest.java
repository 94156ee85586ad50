public class LambdasTest extends junit.framework.TestCase {
  public void testMain() throws Exception {
    fixture.Lambdas.main(new String[0]);
  }
}
