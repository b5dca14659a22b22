from scada_web.cli.main import main

main()
