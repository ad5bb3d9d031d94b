from ivbench.cli.main import main

main()
