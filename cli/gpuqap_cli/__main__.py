from gpuqap_cli.main import main

main()
